PYTHON ?= python3
BIN := .venv/bin
PACKAGES := api cli client console domain feeds ledger projections research
PROTOS := $(wildcard protos/indexledger/v1/*.proto)
STUBS ?= protos

.PHONY: demo test lint types stubs stubs-current release-protos faults lowest histories bench measure-checks clean

demo: .venv/.run
	$(BIN)/indexledger demo

# Hundreds of tests start the command, so it is compiled once, even where Python may not cache that itself.
test: .venv/.test
	$(BIN)/python -m compileall -q $(PACKAGES) protos
	$(BIN)/pytest -n 2

faults: .venv/.test
	$(BIN)/python -m tests.faults --faults 1000

# The oldest release of each library that pyproject.toml allows, in an environment of its own.
lowest:
	rm -rf build/lowest && $(PYTHON) -m venv build/lowest
	sed -nE '/^dependencies/,/^]/s/^ *"([a-z0-9-]+)[^>]*>=([0-9.]+).*/\1==\2/p' pyproject.toml > build/lowest/versions.txt
	build/lowest/bin/pip install --quiet --disable-pip-version-check -c build/lowest/versions.txt -e '.[test]'
	build/lowest/bin/pytest -n 2 $(TESTS)

histories: .venv/.test
	$(BIN)/python -m tests.histories --seeds 100

bench: .venv/.bench
	$(BIN)/python -m benchmarks

measure-checks: .venv/.run
	$(BIN)/python -m benchmarks.checks

lint: types stubs-current
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=build/types $(BIN)/lint-imports --no-cache
	$(BIN)/buf lint protos
	$(BIN)/buf breaking protos --against protos/released.binpb

# mypy does not follow the package-dir map, so it gets the packages as links under one name.
types: .venv/.lint
	@mkdir -p build/types/indexledger
	@for package in $(PACKAGES); do ln -sfn ../../../$$package build/types/indexledger/$$package; done
	@ln -sfn ../../../protos/indexledger/v1 build/types/indexledger/v1
	MYPYPATH=build/types $(BIN)/mypy --strict -p indexledger

stubs: .venv/.lint
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iprotos --python_out=$(STUBS) --mypy_out=quiet:$(STUBS) $(PROTOS)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iprotos --grpc_python_out=$(STUBS) --mypy_grpc_out=quiet:$(STUBS) \
		$$(grep -l '^service ' $(PROTOS))

stubs-current: .venv/.lint
	@rm -rf build/stubs && mkdir -p build/stubs
	@$(MAKE) --no-print-directory -s stubs STUBS=build/stubs
	diff -r -x '*.proto' -x __init__.py -x py.typed -x __pycache__ build/stubs/indexledger/v1 protos/indexledger/v1

# What `buf breaking` holds later changes to. Run it for each release.
release-protos: lint
	$(BIN)/buf build protos --exclude-source-info --output protos/released.binpb

clean:
	rm -rf .venv build demo

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "indexledger needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@touch $@

.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@
