PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
UV := $(BIN)/uv
FUZZ_INSTALLED := .venv/fuzz-installed
SAM_INSTALLED := .venv-sam/installed
LOWEST := .venv/lowest
BUILT := .aws-sam/build

# Nothing is compiled on installing, so Python must keep the bytecode of what it imports.
unexport PYTHONDONTWRITEBYTECODE

# uv is several times quicker than pip, but does not read pip's settings, so pip has the last word.
install-in = $(UV) pip install --quiet --python $(1)/bin/python $(2) \
	|| $(BIN)/python -m pip --python $(1)/bin/python install --quiet $(2)

.PHONY: install demo test test-fast test-lowest soak fuzz bench lint format build deploy check-installs lock clean
.PHONY: lint-style lint-types lint-imports lint-template deployable

install: $(INSTALLED)

$(UV):
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements-dev.txt uv

$(INSTALLED): pyproject.toml requirements-dev.txt | $(UV)
	$(call install-in,.venv,--requirement requirements-dev.txt --editable .)
	touch $@

demo: $(INSTALLED)
	$(BIN)/reserve-auction demo --out out/demo

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-fast: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --quiet -m "not slow" tests/unit

# The lowest releases have no wheels for a later Python.
$(LOWEST)/installed: pyproject.toml requirements-lowest.txt | $(UV)
	python3.11 -m venv --clear --without-pip $(LOWEST)
	$(call install-in,$(LOWEST),--requirement requirements-lowest.txt --editable .)
	touch $@

# What works with no stack, beside the oldest libraries that pyproject.toml allows.
OFFLINE_TESTS := $(wildcard $(addprefix tests/unit/,test_api*.py analysis cli elexon fetch formats portal settlement))

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --quiet $(OFFLINE_TESTS)

# SOAK passes on options: make soak SOAK="--help"
soak: $(INSTALLED)
	$(BIN)/python -m tests.soak $(SOAK)

# FUZZ passes on targets and options: make fuzz FUZZ="workbooks --seconds 60"
fuzz: $(FUZZ_INSTALLED)
	$(BIN)/python -m tests.fuzz $(FUZZ)

# Atheris has wheels for few platforms, so nothing else depends on it.
$(FUZZ_INSTALLED): | $(INSTALLED)
	$(call install-in,.venv,"atheris>=3" "atheris<4")
	touch $@

# BENCH passes on book folders and options: make bench BENCH="my-book --time-limit 60"
bench: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.engine $(BENCH)

# Installs the last commit outside the checkout in three ways, and runs the demo from each that can.
check-installs: $(INSTALLED)
	$(BIN)/python -m tests.installs $(INSTALLS)

lint: lint-types lint-template lint-style lint-imports

lint-types: $(INSTALLED)
	$(BIN)/mypy

lint-template: $(INSTALLED)
	$(BIN)/cfn-lint template.yaml

lint-style: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

lint-imports: $(INSTALLED)
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# ---- Building for AWS, and deploying. See docs/deployment.md.

# Lambda's Python, from the path or from pyenv. It is blank if there is none.
RUNTIME_PYTHON ?= $(shell PYENV_VERSION=$$(pyenv latest 3.13 2>/dev/null) \
	python3.13 -c 'import sys; print(sys.executable)' 2>/dev/null)
SAM := SAM_CLI_TELEMETRY=0 __SAM_CLI_APP_DIR="$(CURDIR)/.venv-sam" .venv-sam/bin/sam

# SAM CLI and MiniStack pin different releases of botocore. metadata.json stops SAM looking for a newer SAM.
$(SAM_INSTALLED): requirements-sam.txt | $(UV)
	$(BIN)/python -m venv --clear --without-pip .venv-sam
	$(call install-in,.venv-sam,--requirement requirements-sam.txt)
	echo '{"lastVersionCheck": 9999999999}' > .venv-sam/metadata.json
	touch $@

# Lambda cannot write beside a layer, so without bytecode every cold start would compile pandas afresh.
# Zipping loses the files' times, so the bytecode must not depend on them.
build: $(INSTALLED) $(SAM_INSTALLED)
	MAKEFLAGS= PYTHON="$(CURDIR)/$(BIN)/python" AWS_EC2_METADATA_DISABLED=true $(SAM) build --parallel
	$(if $(RUNTIME_PYTHON),"$(RUNTIME_PYTHON)" -m compileall -q -j 0 --invalidation-mode unchecked-hash \
		-s $(BUILT) $(BUILT))
	$(BIN)/python -m tests.built $(BUILT) $(if $(RUNTIME_PYTHON),--python "$(RUNTIME_PYTHON)")

# These are read from make's command line only, so that a stray variable cannot change a market.
# A parameter that is not given keeps the value that the stack has.
STACK :=
RULEBOOK :=
PARAMETERS :=
SAM_OPTIONS :=
OVERRIDES = $(strip $(if $(RULEBOOK),Rulebook=$(RULEBOOK)) $(PARAMETERS))

deploy: deployable
	$(MAKE) build
	$(SAM) deploy --template-file $(BUILT)/template.yaml --stack-name $(STACK) \
		--resolve-s3 --s3-prefix $(STACK) --capabilities CAPABILITY_IAM \
		--confirm-changeset --no-fail-on-empty-changeset \
		$(if $(OVERRIDES),--parameter-overrides $(OVERRIDES)) $(SAM_OPTIONS)

# The stack's name begins that of a bucket. SAM would ignore a misspelt parameter, and CloudFormation would
# deploy a misspelt rulebook.
KNOWN_PARAMETERS = $(shell sed -n '/^Parameters:/,/^[A-Z]/s/^  \([A-Za-z0-9]*\):.*/\1/p' template.yaml)
KNOWN_RULEBOOKS = $(basename $(notdir $(wildcard layers/core/reserve_auction/rulebooks/*.toml)))
STRAY_PARAMETERS = $(filter-out $(addsuffix =%,$(KNOWN_PARAMETERS)),$(OVERRIDES))
STRAY_RULEBOOKS = $(filter-out $(addprefix Rulebook=,$(KNOWN_RULEBOOKS)),$(filter Rulebook=%,$(OVERRIDES)))

deployable: export NAME := $(STACK)
deployable:
	$(if $(STRAY_PARAMETERS),$(error Found $(STRAY_PARAMETERS), expected NAME=VALUE for: $(KNOWN_PARAMETERS)))
	$(if $(STRAY_RULEBOOKS),$(error Found $(STRAY_RULEBOOKS), expected one of: $(KNOWN_RULEBOOKS)))
	@printf '%s\n' "$$NAME" | LC_ALL=C grep -Eqx '[a-z][a-z0-9-]{0,39}' || { \
		echo "Name the stack in at most 40 small letters, digits and hyphens: make deploy STACK=reserve" >&2; \
		exit 2; }

# Unlike other lock formats, this output names no package index.
COMPILE := $(UV) pip compile --quiet --no-header --no-annotate
SAM_VERSION := 1.170.0
OFFLINE_TEST_TOOLS := duckdb|frictionless|hypothesis|ipykernel|matplotlib|nbclient|openpyxl|psutil|pytest|pytest-xdist

lock: | $(UV)
	$(COMPILE) --universal --python-version 3.11 pyproject.toml --all-extras --group dev \
		--output-file requirements-dev.txt
	grep -E '^($(OFFLINE_TEST_TOOLS))==' requirements-dev.txt | $(COMPILE) --universal --python-version 3.11 \
		pyproject.toml - --extra dask --resolution lowest-direct --upgrade --output-file requirements-lowest.txt
	echo aws-sam-cli==$(SAM_VERSION) | $(COMPILE) --universal --python-version 3.11 - \
		--output-file requirements-sam.txt
	$(COMPILE) --python-version 3.13 --python-platform linux layers/dependencies/requirements.in \
		--constraint requirements-dev.txt --output-file layers/dependencies/requirements.txt
	grep ^duckdb== requirements-dev.txt > layers/query/requirements.txt

clean:
	rm -rf .venv .venv-sam out .aws-sam
