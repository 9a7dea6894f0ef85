# Every target sets up what it needs. PYTHON is any Python from 3.11 on.
PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check

# `sam build` needs the runtime's own Python on PATH. pyenv may have one that is not switched on.
PYTHON313 = $(shell python3.13 -c 'import sys; print(sys.executable)' 2>/dev/null \
	|| pyenv whence --path python3.13 2>/dev/null | tail -n 1)
SAM_BIN := .venv-sam/bin
PEER := benchmarks/tokens/peer
VENDORS := tests/cli/recipes/npm
PROVIDER := tests/core/upstreams/node
APPS := tests/clients
KOTLIN := $(APPS)/node_modules/kotlin-compiler
# Android's org.json, from Debian's libandroid-json-java.
JSON_JAR ?= /usr/share/java/com.android.json.jar
KOTLIN_JARS := $(JSON_JAR):$(KOTLIN)/lib/kotlin-stdlib.jar:$(KOTLIN)/lib/kotlinx-coroutines-core-jvm.jar
OPINIONS := tests/system/second_opinions
# `make test-deploy` updates a stack from this release, which it builds from the git history.
FIRST_RELEASE := 022be32
BROWSER_APPS := tests/core/signin/browser/npm
PAGE := layers/core/mintgate/signin/hosted/assets

JS_TOOLS := node_modules/ready
NPM_INSTALL := npm install --loglevel=error --no-package-lock --no-audit --no-fund
BIOME := node_modules/.bin/biome check --error-on-warnings
TSC := node_modules/.bin/tsc --noEmit --strict --checkJs --skipLibCheck
ESBUILD := node_modules/.bin/esbuild --bundle --log-level=warning
# $(call lint-node,FILES) checks the style and the types of programs for Node.js.
lint-node = $(BIOME) $(1) && $(TSC) --module nodenext --types node $(1)

# Building and checking call no AWS service, but SAM wants a region and looks for credentials.
unexport AWS_PROFILE
BUILDS := build check-stack .aws-sam/first-release/ready
$(BUILDS): export AWS_DEFAULT_REGION = us-east-1
$(BUILDS): export AWS_ACCESS_KEY_ID = none
$(BUILDS): export AWS_SECRET_ACCESS_KEY = none
$(BUILDS): export AWS_EC2_METADATA_DISABLED = true
$(BUILDS): export SAM_CLI_TELEMETRY = 0
check-stack: export CKV_SKIP_PACKAGE_UPDATE_CHECK = true

.PHONY: help install demo serve test test-slow test-long test-browser test-npm test-clients test-deploy test-second-opinions lint format build check-stack bench python313

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' Makefile | awk -F: '{printf "make %-20s %s\n", $$1, $$2}'

install: .venv/command ## Put the mintgate command in .venv/bin

demo: .venv/command ## Play a mobile app against a local stack
	@$(BIN)/mintgate demo

serve: .venv/command ## Keep a local stack up, with its data in .mintgate
	@$(BIN)/mintgate serve --state .mintgate

test: .venv/ready ## Run the tests
	$(BIN)/pytest -n auto

test-slow: .venv/ready ## Run the few tests that take several seconds each
	$(BIN)/pytest -n auto -m slow

test-long: .venv/ready test-second-opinions ## Run the tests that take minutes, such as the load test
	$(BIN)/pytest -n auto -m long

test-browser: .venv/ready $(BROWSER_APPS)/node_modules/ready ## Run the tests that need Chromium, which must be on PATH
	$(BIOME) $(PAGE) $(BROWSER_APPS)/apps.js cli/mintgate_cli/local/page.css
	$(TSC) --module preserve $(PAGE)/main.js $(BROWSER_APPS)/apps.js
	$(ESBUILD) $(BROWSER_APPS)/apps.js --format=esm --outfile=$(BROWSER_APPS)/dist/apps.js
	$(BIN)/pytest -n 2 --dist loadfile -m browser tests/core/signin/browser tests/cli/local/test_page.py

test-npm: .venv/ready $(VENDORS)/node_modules/ready $(PROVIDER)/node_modules/ready ## Test against vendors' packages and an OpenID provider from npm
	$(BIOME) $(PEER)/*.js $(OPINIONS)/*.js
	$(call lint-node,$(VENDORS)/mint.js)
	$(BIN)/pytest tests/cli/recipes -k test_a_package_from_npm
	$(call lint-node,$(PROVIDER)/server.js)
	$(BIN)/pytest -m node tests/core/upstreams

test-clients: .venv/ready $(APPS)/node_modules/ready $(APPS)/build/app.jar ## Test the libraries for apps; needs Java and Chromium
	$(BIOME) clients/typescript/src
	$(call lint-node,$(APPS)/app.js)
	$(APPS)/node_modules/.bin/ktlint --editorconfig=clients/kotlin/.editorconfig clients/kotlin $(APPS)/App.kt
	KOTLIN_APP_CLASSPATH=$(APPS)/build/app.jar:$(KOTLIN_JARS) $(BIN)/pytest -m clients $(APPS)

test-deploy: .venv/ready .venv-lambda/ready build .aws-sam/first-release/ready ## Run `sam deploy` against an emulator, on Linux
	.ci/isolated $(BIN)/pytest -n 2 --dist loadfile -m isolated tests/template/deploy

test-second-opinions: .venv/ready $(OPINIONS)/node_modules/ready ## Test on DynamoDB Local and iam-simulate; needs Java 17 and npm
	$(call lint-node,$(OPINIONS)/simulate.js)
	.ci/isolated $(BIN)/pytest -n auto -m 'not long' \
		-p system.second_opinions.dynamodb_local -p system.second_opinions.iam_simulate \
		$(OPINIONS) tests/system/resilience/test_races.py tests/harness/tests/test_iam.py \
		$(addprefix tests/core/,common config identity keys minting sessions web upstreams/test_upstreams.py \
			signin/test_accounts.py signin/test_methods.py)

lint: .venv/ready ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/shellcheck .ci/run .ci/isolated .ci/*.sh
	PYTHONPATH=functions $(BIN)/lint-imports

format: .venv/ready ## Fix what ruff can
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

build: .venv-sam/ready python313 ## Run `sam build`, with a SAM CLI of the project's own
	PATH="$(dir $(PYTHON313)):$$PATH" $(SAM_BIN)/sam build

check-stack: .venv/ready .venv-checkov/ready .venv-lambda/ready build ## Check the template, the built artifacts and the wheel
	$(SAM_BIN)/sam validate --lint
	$(SAM_BIN)/python .ci/translate.py template.yaml >.aws-sam/translated.json
	$(SAM_BIN)/cfn-lint .aws-sam/translated.json
	.venv-checkov/bin/checkov --config-file .ci/checkov.yaml --file .aws-sam/translated.json
	$(BIN)/python .ci/check_layers.py .aws-sam/build
	$(BIN)/python .ci/call_artifacts.py .aws-sam/build "$(PYTHON313)" .venv-lambda/runtime-client
	PATH="$(dir $(PYTHON313)):$$PATH" .ci/check_wheel.sh

bench: .venv/ready build $(PEER)/node_modules/ready ## Measure the functions beside bare handlers; ONLY=cold takes one measurement
	@$(call lint-node,$(PEER)/handler.js $(PEER)/runtime.js) >&2
	@$(ESBUILD) $(PEER)/runtime.js --minify --platform=node --target=node22 --main-fields=module,main \
		--outfile=$(PEER)/dist/peer.cjs
	@$(BIN)/python benchmarks/tokens .aws-sam/build "$(PYTHON313)" $(if $(ONLY),--only $(ONLY))

python313:
	@test -n "$(PYTHON313)" || { echo "Building needs python3.13, on PATH or in pyenv." >&2; exit 1; }

.venv/command: pyproject.toml requirements.txt $(wildcard layers/*/requirements.txt)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Mintgate needs Python 3.11 or later: try make PYTHON=python3.13")'
	@echo "Installing into .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python $(PIP) --editable .
	@touch $@

.venv/ready: .venv/command requirements-dev.txt
	@echo "Installing the tools for tests and checks into .venv"
	@$(BIN)/python $(PIP) --editable . --requirement requirements-dev.txt
	@touch $@

.venv-sam/ready: requirements-sam.txt
	@echo "Installing the SAM CLI into .venv-sam"
	@test -x $(SAM_BIN)/pip || $(PYTHON) -m venv .venv-sam
	@$(SAM_BIN)/python $(PIP) --requirement $<
	@touch $@

.venv-checkov/ready: requirements-checkov.txt
	@echo "Installing checkov into .venv-checkov"
	@test -x .venv-checkov/bin/pip || $(PYTHON) -m venv .venv-checkov
	@.venv-checkov/bin/python $(PIP) --requirement $<
	@touch $@

.venv-lambda/ready: requirements-lambda.txt | python313
	@echo "Installing ministack and Lambda's runtime client into .venv-lambda"
	@"$(PYTHON313)" -m venv --clear .venv-lambda
	@.venv-lambda/bin/python $(PIP) --requirement $<
	@.venv-lambda/bin/python $(PIP) --constraint $< --target .venv-lambda/runtime-client awslambdaric
	@touch $@

.aws-sam/first-release/ready: | .venv-sam/ready python313
	rm -rf $(@D) && mkdir -p $(@D) && git archive --output $(@D).tar $(FIRST_RELEASE) && tar -xf $(@D).tar -C $(@D)
	cd $(@D) && PATH="$(dir $(PYTHON313)):$$PATH" "$(CURDIR)/$(SAM_BIN)/sam" build
	@touch $@

$(JS_TOOLS): package.json
	@echo "Installing the tools for JavaScript with npm"
	@$(NPM_INSTALL) --ignore-scripts
	@touch $@

# These two install a later Node.js, which takes a script.
NPM_SCRIPTS = --ignore-scripts
$(PEER)/node_modules/ready $(PROVIDER)/node_modules/ready: NPM_SCRIPTS =

%/node_modules/ready: %/package.json | $(JS_TOOLS)
	@echo "Installing the packages of $* with npm"
	@cd $* && $(NPM_INSTALL) $(NPM_SCRIPTS)
	@touch $@

$(APPS)/node_modules/ready: $(APPS)/package.json $(wildcard clients/typescript/*.json clients/typescript/src/*) | $(JS_TOOLS)
	@echo "Installing the TypeScript library from its path, and Kotlin's tools, with npm"
	@rm -rf $(@D)/mintgate-client clients/typescript/dist
	@cd clients/typescript && $(NPM_INSTALL)
	@cd $(APPS) && $(NPM_INSTALL) --ignore-scripts --install-links
	@touch $@

$(APPS)/build/app.jar: $(APPS)/App.kt $(wildcard clients/kotlin/src/main/kotlin/mintgate/*) $(JSON_JAR) $(APPS)/package.json | $(APPS)/node_modules/ready
	@echo "Compiling the Kotlin library"
	@bash $(KOTLIN)/bin/kotlinc -J-XX:TieredStopAtLevel=1 -Werror -cp $(KOTLIN_JARS) -d $@ $(filter %.kt,$^)
