"""The commands of providers and the operator, at a stack on AWS or on a laptop."""
