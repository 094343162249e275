#include "cgi.h"

#include "cgi_output.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define TARGET "REQUEST_URI"
#define FOLLOW_SECONDS 10

/*
 * The body comes through a pipe, which ends in the same way whether the client
 * finished or died. Only CONTENT_LENGTH tells the two apart.
 */
struct input {
	struct reader reader;
	bool has_length;
	uint64_t left; /* of that length */
};

struct exchange {
	struct input input;
	struct cgi_output output;
	struct channel channel;
};

static void exchange_release(struct exchange *exchange)
{
	cgi_output_release(&exchange->output);
}

static const char *variable(const char *name)
{
	return environment_value(environ, name);
}

bool cgi_is_request(void)
{
	int listening = 0;

	getsockopt(STDIN_FILENO, SOL_SOCKET, SO_ACCEPTCONN, &listening, &(socklen_t){sizeof(int)});
	return *variable("REQUEST_METHOD") && !listening;
}

static ssize_t read_some(struct input *input, void *out, size_t size)
{
	size_t wanted = input->has_length ? smaller(size, input->left) : size;
	ssize_t got = wanted > 0 ? TEMP_FAILURE_RETRY(read(STDIN_FILENO, out, wanted)) : 0;

	if (got > 0 && input->has_length)
		input->left -= (uint64_t)got;
	return got;
}

static ssize_t read_input(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct input *input = CONTAINER_OF(reader, struct input, reader);
	ssize_t got = read_some(input, out, size);

	if (!input->has_length && (got != 0 || *variable("HTTP_TRANSFER_ENCODING"))) {
		error_set(err, ERR_INVALID,
			  "a body of unknown length cannot be told from one that was cut off");
		return error_hint(err, "send Content-Length, or let the web server buffer bodies");
	}
	if (got < 0 || (got == 0 && size > 0 && input->left > 0))
		return error_set(err, ERR_INCOMPLETE, "the request's body was cut off");
	return got;
}

static struct input input_of_request(void)
{
	struct input input = {.reader.read = read_input};

	input.has_length = number_parse(variable("CONTENT_LENGTH"), &input.left);
	if (!input.has_length)
		input.left = 0;
	return input;
}

/* fcgiwrap reads no output until it has written the whole body, and answers 502 if it cannot. */
static void skip_input(struct input *input)
{
	char scrap[16 * KIB];

	if (!input->has_length && !*variable("HTTP_TRANSFER_ENCODING"))
		return;
	while (read_some(input, scrap, sizeof(scrap)) > 0)
		;
}

static int send_output(struct channel *channel, const struct iovec *parts, size_t count, bool last,
		       struct error *err)
{
	struct exchange *exchange = CONTAINER_OF(channel, struct exchange, channel);

	skip_input(&exchange->input);
	for (size_t i = 0; i < count; i++)
		if (cgi_output_add(&exchange->output, parts[i], last, err) < 0)
			return -1;
	return 0;
}

/*
 * The path and query below the script. REQUEST_URI has them as the client wrote
 * them, but is no part of the standard.
 */
static void find_target(struct buffer *out)
{
	const char *uri = variable(TARGET);
	const char *script = variable("SCRIPT_NAME");
	const char *path = variable("PATH_INFO");
	const char *query = variable("QUERY_STRING");

	if (!*uri) {
		percent_encode(out, *path ? path : "/", "/");
		buffer_printf(out, "%s%s", *query ? "?" : "", query);
	} else if (*path && text_starts_with(uri, script) && uri[strlen(script)] == '/') {
		buffer_add_text(out, uri + strlen(script));
	} else {
		buffer_add_text(out, uri);
	}
}

static int set_target(struct error *err)
{
	SCOPED(buffer) target = {0};

	find_target(&target);
	if (buffer_check(&target, err) < 0)
		return -1;
	return setenv(TARGET, buffer_text(&target), true) < 0 ? error_no_memory(err) : 0;
}

static atomic_bool *set_by_alarm;

static void on_alarm(int number)
{
	(void)number;
	*set_by_alarm = true;
}

/*
 * fcgiwrap holds output back, and so never learns that a follower has left. The
 * stream ends as it would for a drain, and the client goes on from its cursor.
 */
static void stop_soon(struct server *server)
{
	set_by_alarm = &server->stopping;
	sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm, .sa_flags = SA_RESTART},
		  NULL);
	alarm(FOLLOW_SECONDS);
}

int cgi_answer(struct server *server, struct error *err)
{
	SCOPED(exchange)
	exchange = {
		.input = input_of_request(),
		.output = CGI_OUTPUT_INIT,
		.channel.send = send_output,
	};
	SCOPED(request) request = {0};

	if (set_target(err) < 0 ||
	    request_init(&request, environ, &exchange.input.reader, err) < 0) {
		cgi_refuse();
		return -1;
	}
	exchange.output.never_hold = request.method == HTTP_HEAD;
	if (request_query(&request, "events") && request_query(&request, "follow"))
		stop_soon(server);

	bool whole = server_answer(server, &request, &exchange.channel);

	if (cgi_output_finish(&exchange.output, whole, err) < 0)
		return -1;
	return whole ? 0 : error_set(err, ERR_INCOMPLETE, "the response was cut off");
}

void cgi_refuse(void)
{
	static const char head[] = "Status: 503 Service Unavailable\r\n"
				   "Content-Type: text/plain\r\n"
				   "\r\n";
	static const char body[] = "The store cannot be opened. The server's log says why.\n";
	struct input input = input_of_request();

	skip_input(&input);
	dprintf(STDOUT_FILENO, "%s%s", head,
		strcmp(variable("REQUEST_METHOD"), "HEAD") == 0 ? "" : body);
}
