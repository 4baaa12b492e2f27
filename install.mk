# sudo make install, sudo make uninstall. With DESTDIR they touch nothing outside that folder.

.PHONY: install uninstall

install uninstall:
	@DESTDIR="$(DESTDIR)" sh systemd/install.sh $@
