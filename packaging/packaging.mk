# With DESTDIR, install and uninstall touch nothing outside that folder.

.PHONY: install uninstall deb lock

install: ## with sudo: the programs and the systemd service
uninstall: ## with sudo: remove them, and keep the settings and the state
install uninstall:
	@DESTDIR="$(DESTDIR)" sh packaging/install.sh $@

deb: ## Debian packages of the receiver and of the bench, in dist/
	@$(APT) build deb
	sh packaging/deb.sh dist

LOCK := $(BIN)/uv pip compile --quiet --system-certs --python-version 3.11 --python-platform linux \
    --generate-hashes --no-header --no-annotate

lock: $(PROGRAMS) ## lock the libraries that are installed; UPGRADE=1 takes the newest
	$(PIP) uv
	$(LOCK) $(if $(UPGRADE),--upgrade) pyproject.toml --extra link -o packaging/lock/libraries.txt
	printf 'pyrtlsdrlib\nsetuptools\n' | $(LOCK) $(if $(UPGRADE),--upgrade) - -o packaging/lock/64-bit.txt
