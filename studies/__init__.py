"""Study files, examples and benchmarks. Not part of the installed package."""
