PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint check-r bench

demo: .venv/installed
	$(BIN)/cutwise demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs R with jsonlite and testthat. R CMD check itself fails only on errors, so its log is read for warnings.
# An empty repository keeps it off the network.
check-r: .venv/installed
	rm -rf build/r
	mkdir -p build/r/src/contrib
	touch build/r/src/contrib/PACKAGES
	echo 'options(repos = "file://$(abspath build/r)")' > build/r/profile
	cd build/r && R CMD build ../../r
	cd build/r && CUTWISE_COMMAND="$(abspath $(BIN))/cutwise" CUTWISE_SHARED="$(abspath ../shared)" \
		R_PROFILE_USER="$(abspath build/r/profile)" R CMD check --no-manual --run-donttest cutwise_*.tar.gz
	! grep WARNING build/r/cutwise.Rcheck/00check.log

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
