/* nginx's configuration: the site alone, or all that a private nginx needs around it. */
#pragma once

#include <objctl/buffer.h>
#include <objctl/listener.h>

/* A FIFO, on which the private nginx says how a reload goes. */
#define NGINX_NOTICES "notices"

struct site {
	struct address listen;
	const char *server_name; /* NULL: any */
	const char *socket;	 /* the responder's, as for listener_open */
	const char *tls_cert;	 /* NULL for plain HTTP */
	const char *tls_key;
	/* For CGI, where `socket` is fcgiwrap's: the program, and its store. Else NULL. */
	const char *cgi_program;
	const char *data_dir;
	/* For a balancer, in place of `socket`: each gateway's, and OBJECTS_DOMAIN or NULL. */
	const char *const *gateways;
	size_t gateway_count;
	const char *domain;
};

/* What goes into an `http` block. Fails with ERR_USAGE on a value that nginx cannot be given. */
MUST_CHECK int nginx_config_site(struct buffer *out, const struct site *site, struct error *err);

/* A whole nginx.conf, for an nginx that keeps all its files in its working directory. */
MUST_CHECK int nginx_config_private(struct buffer *out, const struct site *site, struct error *err);
