"""Reads users' files into the records of `model`, and writes records back.

Start at `files`, which chooses the reader: `documents` for JSON and TOML, `sheets` for
spreadsheets, `benchmarks` and `solutions` for VRPLIB. Those get their text from `decoding`. Writing
goes through `meta`, `layout` and `atomic`.
"""
