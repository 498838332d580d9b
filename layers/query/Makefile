# `sam build` calls this target, and so does the local stack for an emulator that runs functions in containers.
PYTHON ?= python3

.PHONY: build-QueryLayer

# DuckDB is 70 MiB, so it has a layer of its own, for the two functions that write and query Parquet.
build-QueryLayer:
	"$(PYTHON)" -m pip install --quiet --no-deps --no-compile --only-binary :all: \
		--implementation cp --python-version 3.13 \
		--platform manylinux_2_28_x86_64 --platform manylinux2014_x86_64 \
		--requirement requirements.txt --target "$(ARTIFACTS_DIR)/python"
