#include "commands.h"
#include "serve/nginx_config.h"
#include "serve/responders.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SOCKET_DEFAULT "/run/objctl/fcgi.sock"
#define FCGIWRAP_SOCKET "/run/fcgiwrap.socket"

static const struct option_spec option_fcgi = {
	.name = "fcgi",
	.value = "SOCKET",
	.kind = WORD_FILE,
	.help = "where the responder listens, if not at " SOCKET_DEFAULT,
};

static const struct option_spec option_cgi = {
	.name = "cgi",
	.help = "run " RESPONDER " as CGI, through fcgiwrap at SOCKET or " FCGIWRAP_SOCKET,
};

static const struct option_spec option_gateway = {
	.name = "gateway",
	.value = "SOCKET",
	.repeats = true,
	.help = "balance over this responder of a shared store, given as HOST:PORT or a path",
};

static const struct option_spec option_server_name = {
	.name = "server-name",
	.value = "NAME",
	.help = "the site's host name; by default OBJECTS_DOMAIN and every name under it",
};

/* nginx will run in some other directory. */
static int resolve_socket(struct buffer *out, const char *socket, struct error *err)
{
	const char *path = socket_path(socket);

	if (path && *path != '/') {
		char *directory = getcwd(NULL, 0);

		if (!directory)
			return error_errno(err, "cannot find the working directory");
		buffer_printf(out, "%s/", directory);
		free(directory);
	}
	buffer_add_text(out, path ? path : socket);
	return buffer_check(out, err);
}

static int print_site(struct cli *cli, const struct site *site, struct error *err)
{
	SCOPED(buffer) text = {0};

	if (site->listen.port == 0)
		return error_set(err, ERR_USAGE, "a site cannot listen on port 0");
	buffer_add_text(&text, "# Made by 'objctl nginx-conf', for nginx's http block.\n\n");
	if (nginx_config_site(&text, site, err) < 0)
		return -1;
	if (cli->out.json)
		output_json(&cli->out, json_pack("{so}", "config", json_text(text.data)));
	else
		output_raw(&cli->out, text.data, text.length);
	return 0;
}

/* `sockets` gets their texts, and `list` the pointers into those. */
static int take_gateways(struct cli *cli, struct site *site, struct buffer *sockets,
			 struct buffer *list, struct error *err)
{
	static const struct option_spec *const others[] = {&option_fcgi, &option_cgi, NULL};
	size_t cursor = 0;

	if (option_excludes(&cli->args, &option_gateway, others, err) < 0)
		return -1;
	for (const char *given; (given = option_next(&cli->args, &option_gateway, &cursor));) {
		if (resolve_socket(sockets, given, err) < 0)
			return -1;
		buffer_add_char(sockets, '\0');
	}
	for (size_t at = 0; at < sockets->length; at += strlen(sockets->data + at) + 1) {
		const char *socket = sockets->data + at;

		buffer_add(list, (const void *)&socket, sizeof(socket));
		site->gateway_count++;
	}
	site->gateways = (const char *const *)(void *)list->data;
	site->domain = cli->settings.domain;
	return buffer_check(sockets, err) < 0 ? -1 : buffer_check(list, err);
}

static int run(struct cli *cli, struct error *err)
{
	const struct settings *settings = &cli->settings;
	const char *given = option_value(&cli->args, &option_fcgi);
	char program[PATH_MAX];
	SCOPED(buffer) socket = {0};
	SCOPED(buffer) domain = {0};
	SCOPED(buffer) gateways = {0};
	SCOPED(buffer) gateway_list = {0};
	struct site site = {
		.server_name = option_value(&cli->args, &option_server_name),
		.tls_cert = settings->tls_cert,
		.tls_key = settings->tls_key,
	};

	if (option_given(&cli->args, &option_cgi)) {
		if (responder_find(program, err) < 0)
			return -1;
		site.cgi_program = program;
		site.data_dir = settings->store.data_dir;
	}
	if (!given)
		given = site.cgi_program ? FCGIWRAP_SOCKET : SOCKET_DEFAULT;
	if (!site.server_name && settings->domain) {
		buffer_printf(&domain, ".%s", settings->domain);
		site.server_name = domain.data;
	}
	if (buffer_check(&domain, err) < 0 ||
	    address_parse(&site.listen, settings->address, err) < 0 ||
	    resolve_socket(&socket, given, err) < 0 ||
	    take_gateways(cli, &site, &gateways, &gateway_list, err) < 0)
		return -1;
	site.socket = buffer_text(&socket);
	return print_site(cli, &site, err);
}

const struct command command_nginx_conf = {
	.name = "nginx-conf",
	.summary = "print a site file for an nginx of your own",
	.description =
		"Prints the upstream and server blocks that 'objctl serve' gives its private "
		"nginx. Include them in your nginx's http block, and run the responder with "
		"'objctl serve --fcgi SOCKET'. With OBJECTS_TLS_CERT and OBJECTS_TLS_KEY the "
		"site speaks HTTPS.\n"
		"With --gateway, once for each host of a store that has OBJECTS_SHARED=1, the site is a balancer. It routes by a consistent hash of the bucket, and passes over a gateway that does not answer.\n"
		"With --cgi no responder stays running: fcgiwrap starts one for each request, as its own user, who must be able to write to the store.",
	.options = {&option_address, &option_fcgi, &option_cgi, &option_gateway,
		    &option_server_name},
	.examples =
		{
			{"Add a site to Debian's nginx",
			 "objctl nginx-conf --address :9000 >/etc/nginx/conf.d/objctl.conf"},
			{"Balance over two gateways",
			 "objctl nginx-conf --address :9000 --gateway gw1:9001 --gateway gw2:9001"},
			{"Serve a store through fcgiwrap",
			 "objctl -d /srv/objects nginx-conf --cgi >/etc/nginx/conf.d/objctl.conf"},
		},
	.needs = NEEDS_SETTINGS,
	.run = run,
};
