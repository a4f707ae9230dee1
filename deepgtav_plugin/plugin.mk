# The GTA V plugin. The root Makefile includes this file, so paths start at the repository's root.
PLUGIN := deepgtav_plugin
PLUGIN_BUILD := $(PLUGIN)/build
PLUGIN_SOURCES = $(wildcard $(addprefix $(PLUGIN)/,$(addsuffix /*.[hc]*,core game windows stand_in tests)))
TOOLCHAIN := sh $(PLUGIN)/toolchain.sh
PORT ?= 8000
ASI ?= $(PLUGIN_BUILD)/DeepGTAV.asi
FUZZ_SECONDS ?= 600

# $(call plugin_build,FOLDER,OPTIONS,TARGETS)
plugin_build = { test -f $(PLUGIN_BUILD)/$(1)/build.ninja || \
	cmake -S $(PLUGIN) -B $(PLUGIN_BUILD)/$(1) -G Ninja --log-level=WARNING $(2); } && \
	cmake --build $(PLUGIN_BUILD)/$(1) --target $(3)
windows_build = $(call plugin_build,windows,--toolchain cmake/mingw.cmake -DCMAKE_BUILD_TYPE=Release,$(1))
sanitized_build = $(call plugin_build,sanitized,-DCMAKE_CXX_COMPILER=clang++ -DSANITIZE=ON,$(1))

.PHONY: plugin stand-in plugin-test plugin-checks plugin-fuzz plugin-benchmark
plugin:
	@$(TOOLCHAIN) build
	$(call windows_build,DeepGTAV)

stand-in:
	@$(TOOLCHAIN) build wine
	$(call windows_build,all)
	@$(PYTHON) $(PLUGIN)/stand_in/launch.py --port "$(PORT)" --asi "$(ASI)" $(if $(LENIENT),--lenient)

plugin-test:
	@if $(TOOLCHAIN) build wine check; then $(MAKE) --no-print-directory plugin-checks; \
	elif [ "$$CI" = true ]; then echo "The plugin's tests may not be skipped when CI=true."; exit 1; \
	else echo "Skipped the plugin's tests."; fi

plugin-checks:
	clang-format --dry-run --Werror $(PLUGIN_SOURCES)
	$(call sanitized_build,unit_tests fuzz_messages tidy)
	$(PLUGIN_BUILD)/sanitized/unit_tests
	$(PLUGIN_BUILD)/sanitized/fuzz_messages -seed=1 -runs=5000 -verbosity=0 -dict=$(PLUGIN)/tests/fuzz/words.dict
	$(call windows_build,all tidy)

plugin-fuzz:
	@$(TOOLCHAIN) build check
	$(call sanitized_build,fuzz_messages)
	mkdir -p $(PLUGIN_BUILD)/corpus
	$(PLUGIN_BUILD)/sanitized/fuzz_messages -max_total_time=$(FUZZ_SECONDS) -dict=$(PLUGIN)/tests/fuzz/words.dict \
		-artifact_prefix=$(PLUGIN_BUILD)/ $(PLUGIN_BUILD)/corpus $(PLUGIN)/tests/fuzz/seeds

plugin-benchmark:
	@$(TOOLCHAIN) build check
	$(call plugin_build,release,-DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=Release,benchmark)
	$(PLUGIN_BUILD)/release/benchmark
