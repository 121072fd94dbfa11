PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DIST ?= dist

# The newest CUDA that the NVIDIA driver supports, or nothing without a driver.
DRIVER_CUDA := $(shell nvidia-smi 2>/dev/null | sed -n 's/.*CUDA.* Version: *\([0-9][0-9]*\).*/\1/p')
# CUDA 13 cannot compile for cards below compute capability 7.5, though its driver runs them.
OLD_CARDS := $(filter 5.% 6.% 7.0 7.2,$(shell nvidia-smi --query-gpu=compute_cap --format=csv,noheader 2>/dev/null))
GPU_EXTRA := $(if $(DRIVER_CUDA),$(if $(filter 11 12,$(DRIVER_CUDA))$(OLD_CARDS),cuda12,cuda13))
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(shell find kernels/core kernels/cpu -type f)
NATIVE_SOURCES := $(shell find kernels tests benchmarks -name '*.h' -o -name '*.cpp' -o -name '*.cu')

.PHONY: demo test test-slow test-all-codes test-arm test-clang test-packaging test-oldest
.PHONY: gpu-report lint reference wheel bench clean

demo: $(VENV)/installed
	$(BIN)/python benchmarks/demo.py

# The tests start hundreds of Pythons, which should not each compile what they import.
test: $(VENV)/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 8 --dist loadfile

# The sanitizer builds, machine code for each kind of card, the notebook and other long tests.
test-slow: $(VENV)/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 8 --dist loadfile -m slow

# Leaves gpu-report.txt.
gpu-report: $(VENV)/installed-dev
	$(BIN)/python scripts/gpu_report.py

# Every code of the tests on the device too. NVRTC makes this slow.
test-all-codes: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 8 --all-codes -m "not packaging"

# Needs Debian's g++-aarch64-linux-gnu and qemu-user.
test-arm: $(VENV)/installed-dev
	$(BIN)/pytest tests/native -m slow --native arm

# Any warning is an error.
test-clang: $(VENV)/installed-dev
	$(BIN)/pytest tests/native -m slow --native clang

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(NATIVE_SOURCES)

# Builds the package three times, so it is kept out of `make test`.
test-packaging: $(VENV)/installed-dev
	$(BIN)/pytest -m packaging

# With the least version of each dependency that pyproject.toml admits, NVRTC included.
test-oldest: $(VENV)/installed-tools
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct \
		-e ".[dev,test-$(or $(GPU_EXTRA),cuda13)]" -r pyproject.toml --extra cluster
	build/oldest/bin/pytest -n auto --maxprocesses 8 --dist loadfile -m "not packaging"
	$(BIN)/uv pip install --quiet --python build/oldest --target build/oldest-nvrtc --no-deps \
		"nvidia-cuda-nvrtc-cu12==12.0.76"
	build/oldest/bin/python scripts/compile_with.py build/oldest-nvrtc

reference: $(VENV)/installed-dev
	$(BIN)/python scripts/reference.py > docs/reference.md

# auditwheel fails if the module needs more than a manylinux system has.
wheel: $(VENV)/installed-tools
	rm -rf build/wheel
	$(BIN)/python -m build --wheel --outdir build/wheel
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir $(DIST) build/wheel/*.whl

bench: $(VENV)/installed-dev
	$(BIN)/python benchmarks/run_all.py

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	@echo "Making an environment in $(VENV) ..."
	@$(PYTHON) -m venv --without-pip $(VENV)

$(VENV)/installed: $(BUILD_INPUTS) | $(BIN)/python
	@$(BIN)/python scripts/install.py $(PYTHON) $(GPU_EXTRA)
	@touch $@

# The tests compile the kernels with NVRTC, so they need CuPy even without a GPU.
$(VENV)/installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	@$(BIN)/python scripts/install.py $(PYTHON) dev test-$(or $(GPU_EXTRA),cuda13)
	@touch $@ $(VENV)/installed

$(VENV)/installed-tools: | $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check auditwheel build patchelf uv
	@touch $@
