"""Starts the local stack and deploys template.yaml to it."""
