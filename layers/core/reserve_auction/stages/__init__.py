"""The use cases of a service day, each idempotent."""
