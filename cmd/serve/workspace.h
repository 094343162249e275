/*
 * The temporary directory of a private nginx. nginx runs inside it and is given
 * relative names only, so no path that a user chose reaches its configuration,
 * and its workers, which give up root, need no way in from outside.
 */
#pragma once

#include "serve/nginx_config.h"

#include <objctl/settings.h>

#define WORKSPACE_CONFIG "nginx.conf"

struct workspace {
	struct buffer path; /* of the outer directory, which keeps other users out */
	int outer;	    /* locked for as long as the workspace is in use */
	int fd;		    /* the directory that nginx runs in */
	int notices;	    /* NGINX_NOTICES, which must be read so that nginx never waits */
};

#define WORKSPACE_INIT                               \
	{                                            \
		.outer = -1, .fd = -1, .notices = -1 \
	}

/* Makes one under $TMPDIR or /tmp, and removes those that a killed server left there. */
MUST_CHECK int workspace_create(struct workspace *workspace, struct error *err);
/* Removes it, with all that is in it. */
void workspace_release(struct workspace *workspace);

/* Opens the responder's socket inside. Release it before the workspace. */
MUST_CHECK int workspace_listen(const struct workspace *workspace, struct listener *fcgi,
				struct error *err);
/* Writes WORKSPACE_CONFIG, for an nginx that listens on `address`. */
MUST_CHECK int workspace_configure(const struct workspace *workspace, const struct address *address,
				   const struct settings *settings, struct error *err);
