"""The commands of providers and the operator, which talk to a stack on AWS or a local one."""
