"""The work behind `dofp init`: a first facility file, fitted to the user's sheet.

`survey` reads the sheet without a facility file and notes the settings that it calls for. `starter`
writes those into the commented template starter.toml.
"""
