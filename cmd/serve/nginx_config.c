#include "serve/nginx_config.h"

#include <objctl/digest.h>

#include <sched.h>
#include <string.h>
#include <sys/resource.h>

/* Each worker keeps connections to the responder, and each of those is two descriptors there. */
#define WORKERS_MAX 4
#define WORKER_CONNECTIONS_MAX 8192

static const char upstream_settings[] = "\tkeepalive 64;\n"
					"\tkeepalive_requests 100000;\n";

static const char server_settings[] =
	"\n"
	"\t# Both logs would quote the request line, with the signature of a presigned URL.\n"
	"\taccess_log off;\n"
	"\terror_log stderr emerg;\n"
	"\tserver_tokens off;\n"
	"\tkeepalive_requests 100000;\n"
	"\n"
	"\t# The last two limit a pause, not a whole transfer. Socket buffers hide the\n"
	"\t# progress of a slow download for minutes.\n"
	"\tclient_header_timeout 30s;\n"
	"\tclient_body_timeout 30s;\n"
	"\tsend_timeout 5m;\n"
	"\n"
	"\t# Paths and signed headers must arrive as they were sent.\n"
	"\tmerge_slashes off;\n"
	"\tunderscores_in_headers on;\n"
	"\tignore_invalid_headers off;\n"
	"\tlarge_client_header_buffers 4 16k;\n"
	"\tclient_max_body_size 0;\n"
	"\tclient_body_buffer_size 64k;\n"
	"\n"
	"\t# nginx's own pages would not name the limits.\n"
	"\tdefault_type text/plain;\n"
	"\terror_page 414 494 500 /;\n"
	"\tif ($status = 414) { return 414 \"The request line is over 16 KiB.\\n\"; }\n"
	"\tif ($status = 400) {\n"
	"\t\treturn 400 \"A header is over 16 KiB, or all are over 60 KiB or 1000 lines.\\n\";\n"
	"\t}\n"
	"\tif ($status = 500) {\n"
	"\t\treturn 500 \"nginx failed. It does so if the headers are just over 60 KiB.\\n\";\n"
	"\t}\n"
	"\n"
	"\t# Objects must leave as they were stored.\n"
	"\tgzip off;\n"
	"\tcharset off;\n"
	"\tssi off;\n"
	"\texpires off;\n"
	"\tmax_ranges 0;\n"
	"\n"
	"\t# The only location: nginx would choose another by the key, with its dots resolved.\n"
	"\tlocation / {\n";

static const char fastcgi_settings[] = "\t\tfastcgi_keep_conn on;\n"
				       "\t\tfastcgi_request_buffering off;\n";

static const char cgi_settings[] =
	"\n"
	"\t\t# A kept connection would tie up one of fcgiwrap's processes. And only by its\n"
	"\t\t# length can a CGI program tell a whole body from one that was cut off.\n"
	"\t\tfastcgi_keep_conn off;\n"
	"\t\tfastcgi_request_buffering on;\n"
	"\n";

static const char location_settings[] =
	"\t\t# A request that got no answer may have taken effect, as an append by PUT.\n"
	"\t\tfastcgi_next_upstream off;\n"
	"\t\tfastcgi_intercept_errors off;\n"
	"\t\tfastcgi_cache off;\n"
	"\t\tfastcgi_read_timeout 1h;\n"
	"\t\tfastcgi_send_timeout 1h;\n"
	"\n"
	"\t\t# Responses stream. The first buffer must hold all of an object's headers.\n"
	"\t\tfastcgi_max_temp_file_size 0;\n"
	"\t\tfastcgi_buffer_size 64k;\n"
	"\t\tfastcgi_buffers 4 64k;\n"
	"\t\tfastcgi_busy_buffers_size 128k;\n"
	"\t\tfastcgi_temp_file_write_size 128k;\n"
	"\n"
	"\t\tfastcgi_param REQUEST_METHOD $request_method;\n"
	"\t\tfastcgi_param REQUEST_URI $request_uri;\n"
	"\t\tfastcgi_param REQUEST_SCHEME $scheme;\n"
	"\t\tfastcgi_param CONTENT_LENGTH $content_length;\n"
	"\t\tfastcgi_param REMOTE_ADDR $remote_addr;\n"
	"\t}\n"
	"}\n";

static const char temporary_paths[] = "client_body_temp_path temp;\n"
				      "fastcgi_temp_path temp;\n"
				      "proxy_temp_path temp;\n"
				      "scgi_temp_path temp;\n"
				      "uwsgi_temp_path temp;\n";

/* A directive with one argument, `prefix` then `value`, quoted so that it stays one. */
static void add_directive(struct buffer *out, const char *name, const char *prefix,
			  const char *value)
{
	buffer_printf(out, "\t%s \"%s", name, prefix);
	for (; *value; value++) {
		if (*value == '"' || *value == '\\')
			buffer_add_char(out, '\\');
		buffer_add_char(out, *value);
	}
	buffer_add_text(out, "\";\n");
}

static int add_server(struct buffer *out, const char *socket, struct error *err)
{
	const char *path = socket_path(socket);
	char text[ADDRESS_TEXT_SIZE];
	struct address address;

	if (!path && address_parse(&address, socket, err) < 0)
		return -1;

	add_directive(out, "server", path ? "unix:" : "",
		      path ? path : address_format(text, &address));
	return 0;
}

/* Sets a variable of the upstream's name. The domain has no character that ends the quoting. */
static void add_bucket_map(struct buffer *out, const char *name, const char *domain)
{
	buffer_printf(
		out,
		"# Any gateway can serve any bucket, but one alone makes larger groups of writes.\n"
		"map $host$request_uri $%s {\n",
		name);
	if (domain)
		buffer_printf(out, "\t\"~^([^/]+)\\Q.%s\\E/\" $1;\n", domain);
	buffer_add_text(out, "\t\"~^[^/]*/(?:v1/)?([^/?]*)\" $1;\n}\n\n");
}

static int add_upstream(struct buffer *out, const char *name, const struct site *site,
			struct error *err)
{
	if (site->gateway_count)
		add_bucket_map(out, name, site->domain);
	buffer_printf(out, "upstream %s {\n", name);
	if (site->gateway_count)
		buffer_printf(out, "\tzone %s 1m;\n\thash $%s consistent;\n", name, name);
	else if (add_server(out, site->socket, err) < 0)
		return -1;
	for (size_t i = 0; i < site->gateway_count; i++)
		if (add_server(out, site->gateways[i], err) < 0)
			return -1;
	buffer_printf(out, "%s}\n\n", site->cgi_program ? "" : upstream_settings);
	return 0;
}

/* For the directives that expand variables, against which nginx has no quoting. */
static int add_path(struct buffer *out, const char *directive, const char *path, struct error *err)
{
	if (strchr(path, '$')) {
		error_set(err, ERR_USAGE, "nginx would take the '$' in %s for a variable", path);
		return error_hint(err, "name a symbolic link to the file instead");
	}
	add_directive(out, directive, "", path);
	return 0;
}

static int add_tls(struct buffer *out, const struct site *site, struct error *err)
{
	buffer_add_text(out, "\tssl_protocols TLSv1.2 TLSv1.3;\n");
	if (add_path(out, "ssl_certificate", site->tls_cert, err) < 0)
		return -1;
	return add_path(out, "ssl_certificate_key", site->tls_key, err);
}

static int add_transport(struct buffer *out, const struct site *site, struct error *err)
{
	buffer_add_text(out, site->cgi_program ? cgi_settings : fastcgi_settings);
	if (site->gateway_count)
		buffer_add_text(out, "\t\tfastcgi_connect_timeout 3s;\n");
	if (!site->cgi_program)
		return 0;
	if (add_path(out, "\tfastcgi_param SCRIPT_FILENAME", site->cgi_program, err) < 0 ||
	    add_path(out, "\tfastcgi_param OBJECTS_DATA_DIR", site->data_dir, err) < 0)
		return -1;
	buffer_add_text(out, "\t\tfastcgi_param GATEWAY_INTERFACE CGI/1.1;\n");
	return 0;
}

/* Upstream names are global in nginx, and one nginx may hold several of these sites. */
static void name_upstream(struct buffer *name, const struct site *site, const char *address)
{
	const char *parts[] = {site->socket, address, site->server_name ? site->server_name : ""};
	uint32_t crc = 0;

	for (size_t i = 0; i < COUNT_OF(parts); i++)
		crc = crc32c_add(crc, parts[i], strlen(parts[i]) + 1);
	buffer_printf(name, "objctl_%08x", crc);
}

int nginx_config_site(struct buffer *out, const struct site *site, struct error *err)
{
	SCOPED(buffer) upstream = {0};
	char address[ADDRESS_TEXT_SIZE];

	name_upstream(&upstream, site, address_format(address, &site->listen));
	if (buffer_check(&upstream, err) < 0 || add_upstream(out, upstream.data, site, err) < 0)
		return -1;
	buffer_printf(out, "server {\n\tlisten %s%s;\n", address, site->tls_cert ? " ssl" : "");
	if (site->server_name)
		add_directive(out, "server_name", "", site->server_name);
	if (site->tls_cert && add_tls(out, site, err) < 0)
		return -1;
	buffer_printf(out, "%s\t\tfastcgi_pass %s;\n", server_settings, upstream.data);
	if (add_transport(out, site, err) < 0)
		return -1;
	buffer_add_text(out, location_settings);
	return buffer_check(out, err);
}

static void add_limits(struct buffer *out)
{
	struct rlimit files = {.rlim_max = WORKER_CONNECTIONS_MAX};
	cpu_set_t processors;
	int count = sched_getaffinity(0, sizeof(processors), &processors) == 0
			    ? CPU_COUNT(&processors)
			    : WORKERS_MAX;

	getrlimit(RLIMIT_NOFILE, &files);

	unsigned connections = (unsigned)smaller(files.rlim_max, WORKER_CONNECTIONS_MAX);

	buffer_printf(out,
		      "worker_processes %u;\nworker_rlimit_nofile %u;\n"
		      "events {\n\tworker_connections %u;\n}\n",
		      (unsigned)smaller((uint64_t)count, WORKERS_MAX), connections, connections);
}

int nginx_config_private(struct buffer *out, const struct site *site, struct error *err)
{
	buffer_add_text(out, "daemon off;\npid nginx.pid;\nerror_log stderr warn;\n"
			     "error_log " NGINX_NOTICES " notice;\n");
	add_limits(out);
	buffer_printf(out, "http {\n%s\n", temporary_paths);
	if (nginx_config_site(out, site, err) < 0)
		return -1;
	buffer_add_text(out, "}\n");
	return buffer_check(out, err);
}
