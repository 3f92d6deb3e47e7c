PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist worksteal --numprocesses auto --maxprocesses 4
KERNELS := $(wildcard earth/*.py */kernels/*.py analysis/*/kernels.py scans/*/kernels.py)

# The tests start many processes, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-pages lint format bench clean

demo: .venv/.installed .venv/.kernels
	$(BIN)/sootline demo
	@echo "To use these commands, first: . .venv/bin/activate"

test: .venv/.dev .venv/.kernels
	$(PYTEST) -m "not slow"

test-slow: .venv/.dev .venv/.kernels
	$(PYTEST) -m slow

test-pages: .venv/.dev .venv/.kernels
	$(PYTEST) -m pages

# mypy names a package after its folder, so it reads the checkout through a link called sootline.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/sootline" && cd "$$links" && \
		"$(CURDIR)/$(BIN)/mypy" --config-file sootline/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" -p sootline; \
		status=$$?; rm -r "$$links"; exit $$status
	$(BIN)/lint-imports

format: .venv/.dev
	$(BIN)/python -m sootline.api.keyword_writer
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: .venv/.dev .venv/.kernels
	$(BIN)/python benchmarks/run.py $(ONLY)

clean:
	rm -rf .venv build dist *.egg-info .*_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed

# numba notices a change to a kernel's own file, but not to the files that it calls into.
.venv/.kernels: $(KERNELS) | $(BIN)/python
	rm -f $(addsuffix __pycache__/*.nb[ic],$(sort $(dir $(KERNELS))))
	touch $@
