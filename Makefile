# Every target sets up what it needs in $(VENV). PYTHON_VERSION is 3.11 (Blender 4.5) or 3.13 (Blender 5.2).
PYTHON_VERSION ?=
VENV ?= .venv$(PYTHON_VERSION)
PYTHON := $(VENV)/bin/python

.PHONY: demo test lint bench zip window engines screenshots pictures sheets reference

demo: $(VENV)/ready
	$(PYTHON) -m arbormorph.cli demo -o out

test: $(VENV)/ready build/node_modules
	$(PYTHON) -m pytest -n 2 --dist loadfile $(ARGS)

# mypy and import-linter need the package under its own name, and the checkout may have any.
lint: $(VENV)/ready
	$(PYTHON) -m pip install -q -e ".[lint]"
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	mkdir -p $(VENV)/typing && ln -sfn "$(CURDIR)" $(VENV)/typing/arbormorph
	cd $(VENV)/typing && ../bin/mypy --config-file arbormorph/pyproject.toml -p arbormorph
	cd $(VENV)/typing && ../bin/lint-imports --no-cache arbormorph/pyproject.toml

# The peer, fdasrsf, needs numpy 2.
bench: .venv-peers/ready
	$(MAKE) PYTHON_VERSION=3.13 .venv3.13/ready
	.venv3.13/bin/python -m pip install -q -e ".[bench]"
	.venv3.13/bin/python -m benchmarks $(ARGS)

# The peers for scans. pytlidar pins its own numba, leaves robpy undeclared, and needs the system's libusb.
.venv-peers/ready:
	tools/make_venv.sh .venv-peers 3.11
	.venv-peers/bin/python -m pip install -q sylva-rs==0.3.0 pytlidar==1.0.1 robpy
	touch $@

zip: $(VENV)/ready
	$(PYTHON) tools/build_extension.py $(ARGS)

# BLENDER names a Blender that has the extension enabled, or has numba and scipy. See tools/in_window.sh.
window:
	tools/in_window.sh tools/window_pass.py

# Needs the same as `window`.
screenshots:
	tools/in_window.sh tools/panel_screenshots.py

# ARGS names the pictures to make; by default all.
pictures: $(VENV)/ready
	$(PYTHON) -m pip install -q "pillow>=10.1"
	$(PYTHON) tools/render_pictures.py $(ARGS)

# ASSETS is a folder of mesh files; without one, the morphs are those of the benchmarks. The sheets go to out/sheets.
sheets: $(VENV)/ready
	$(if $(ASSETS),$(PYTHON) tools/contact_sheets.py "$(ASSETS)" $(ARGS))
	$(PYTHON) tools/morph_sheets.py $(if $(ASSETS),"$(ASSETS)") $(ARGS)
	$(PYTHON) tools/life_sheets.py $(if $(ASSETS),"$(ASSETS)") $(ARGS)

reference: $(VENV)/ready
	$(PYTHON) tools/write_reference.py
	$(PYTHON) tools/write_signatures.py

# Exports in Godot and in Chromium, where those can be had.
engines: $(VENV)/ready build/node_modules
	ARBORMORPH_ENGINES=1 $(PYTHON) -m pytest tests/engines -rs $(ARGS)

# Khronos's validator and three.js; without Node.js their tests are skipped.
build/node_modules: Makefile
	mkdir -p build
	if command -v npm >/dev/null; then npm install --silent --no-save --prefix build gltf-validator@2.0.0-dev.3.10 three@0.180.0; fi

$(VENV)/ready: pyproject.toml
	tools/make_venv.sh "$(VENV)" $(PYTHON_VERSION)
	$(PYTHON) -m pip install -q -e ".[test]"
	touch $@
