# The studio's tests drive a Chromium or Chrome from the PATH. The root Makefile includes this file.
.PHONY: browser
browser:
	@if { command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && \
		DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core; \
	else echo "The studio's browser tests need Chromium. On Debian: sudo apt-get install chromium"; \
		[ "$$CI" != true ]; fi
