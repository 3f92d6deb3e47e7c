PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --dist worksteal --numprocesses auto --maxprocesses 4
BIOME_VERSION := 2.6.11
BIOME := .venv/biome-$(BIOME_VERSION)/node_modules/.bin/biome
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
lint: .venv/.dev $(BIOME)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/sootline" && cd "$$links" && \
		"$(CURDIR)/$(BIN)/mypy" --config-file sootline/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" -p sootline; \
		status=$$?; rm -r "$$links"; exit $$status
	$(BIN)/lint-imports
	$(BIOME) ci --error-on-warnings

format: .venv/.dev $(BIOME)
	$(BIN)/python -m sootline.api.keyword_writer
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIOME) check --write --linter-enabled=false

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

# Biome formats and lints the browser's scripts and styles. It depends only on its own binary, at the same version,
# so the version pins it without a lock file.
$(BIOME): | $(BIN)/python
	@command -v npm >/dev/null || { echo "make lint and make format need Node.js and npm, to install Biome." >&2; exit 1; }
	npm install --prefix .venv/biome-$(BIOME_VERSION) --no-package-lock --ignore-scripts --no-audit --no-fund \
		--loglevel error @biomejs/biome@$(BIOME_VERSION)

# numba notices a change to a kernel's own file, but not to the files that it calls into.
.venv/.kernels: $(KERNELS) | $(BIN)/python
	rm -f $(addsuffix __pycache__/*.nb[ic],$(sort $(dir $(KERNELS))))
	touch $@
