"""Evidence: enumeration, certificates, gap studies and the paper's experiments."""
