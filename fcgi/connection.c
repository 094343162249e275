/*
 * libfcgi reads the requests. Responses are framed here and written straight to
 * the descriptor: one system call for a small one, and no copy for a large one.
 */
#include "connection.h"

#include <errno.h>
#include <fastcgi.h>
#include <fcgiapp.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define RECORD_MAX (FCGI_MAX_LENGTH & ~7)
#define RECORDS_AT_ONCE 8
/* How much of an unwanted body is worth reading to keep the connection. */
#define SKIP_MAX (256 * KIB)
#define LINGER_MS 5000
#define BREAK_WAIT_MS 5000

struct connection {
	const struct server *server;
	struct load *load;
	FCGX_Request fcgi;
	int fd;
	struct reader input;
	struct channel channel;
	bool expects_body;
	bool widened;
	bool in_step; /* the whole request was read, so the next byte starts another */
};

/* Records that are waiting to be written. */
struct frames {
	FCGI_Header headers[RECORDS_AT_ONCE];
	struct iovec parts[2 * RECORDS_AT_ONCE + 1];
	size_t count; /* of parts */
};

struct ending {
	FCGI_Header end_of_output;
	FCGI_EndRequestRecord end_of_request;
	FCGI_Header surplus;
};

int connection_setup(struct error *err)
{
	if (FCGX_Init() != 0)
		return error_set(err, ERR_IO, "cannot start the FastCGI library");
	return 0;
}

static ssize_t read_input(struct reader *reader, void *out, size_t size, struct error *err)
{
	FCGX_Stream *in = CONTAINER_OF(reader, struct connection, input)->fcgi.in;
	/* It waits for all that it is asked for: so one byte, then those that came with it. */
	int got = FCGX_GetStr(out, 1, in);

	if (got > 0)
		got += FCGX_GetStr((char *)out + 1,
				   (int)smaller(size - 1, (size_t)(in->stop - in->rdNext)), in);

	/* A short count looks the same at the end of the body and when the client died. */
	if (FCGX_GetError(in) != 0)
		return error_set(err, ERR_INCOMPLETE, "the request's body was cut off");
	return got;
}

/*
 * Reads what the handler left of the request, if it has all arrived. This comes
 * before the response ends: afterwards, libfcgi might read into the next request
 * and throw its start away. It cannot wait, as nginx stops sending a body once it
 * has seen a response.
 */
static bool skip_input(struct connection *connection)
{
	FCGX_Stream *in = connection->fcgi.in;
	bool may_block = connection->expects_body && !FCGX_HasSeenEOF(in);
	char scrap[4096];

	if (may_block && fcntl(connection->fd, F_SETFL, O_NONBLOCK) < 0)
		return false;
	for (size_t skipped = 0; skipped < SKIP_MAX && !FCGX_HasSeenEOF(in);)
		skipped += (size_t)FCGX_GetStr(scrap, sizeof(scrap), in);
	if (may_block && fcntl(connection->fd, F_SETFL, 0) < 0)
		return false;
	return FCGX_HasSeenEOF(in) && FCGX_GetError(in) == 0;
}

static FCGI_Header record_header(const struct connection *connection, int type, size_t length)
{
	return (FCGI_Header){
		.version = FCGI_VERSION_1,
		.type = (unsigned char)type,
		.requestIdB1 = (unsigned char)(connection->fcgi.requestId >> 8),
		.requestIdB0 = (unsigned char)connection->fcgi.requestId,
		.contentLengthB1 = (unsigned char)(length >> 8),
		.contentLengthB0 = (unsigned char)length,
	};
}

static int write_frames(int fd, struct frames *frames, struct error *err)
{
	struct msghdr message = {.msg_iov = frames->parts, .msg_iovlen = frames->count};

	frames->count = 0;
	while (message.msg_iovlen > 0) {
		ssize_t sent = sendmsg(fd, &message, MSG_NOSIGNAL);

		if (sent < 0 && errno != EINTR)
			return error_set(err, ERR_INCOMPLETE, "the client went away");
		while (sent > 0) {
			size_t step = smaller((size_t)sent, message.msg_iov->iov_len);

			message.msg_iov->iov_base = (char *)message.msg_iov->iov_base + step;
			message.msg_iov->iov_len -= step;
			sent -= (ssize_t)step;
			if (message.msg_iov->iov_len == 0) {
				message.msg_iov++;
				message.msg_iovlen--;
			}
		}
	}
	return 0;
}

static int add_output(struct connection *connection, struct frames *frames, struct iovec bytes,
		      struct error *err)
{
	for (size_t done = 0; done < bytes.iov_len;) {
		size_t length = smaller(bytes.iov_len - done, RECORD_MAX);

		if (frames->count / 2 == RECORDS_AT_ONCE &&
		    write_frames(connection->fd, frames, err) < 0)
			return -1;

		FCGI_Header *header = &frames->headers[frames->count / 2];

		*header = record_header(connection, FCGI_STDOUT, length);
		frames->parts[frames->count++] = (struct iovec){header, sizeof(*header)};
		frames->parts[frames->count++] =
			(struct iovec){(char *)bytes.iov_base + done, length};
		done += length;
	}
	return 0;
}

/*
 * FastCGI has no way to say that a connection will not be kept. Were it simply
 * closed, nginx might reuse it first and give some client a 502, since it cannot
 * send a body twice. But nginx itself drops a connection on which anything arrives
 * between requests; and if it has begun another request after all, it takes this
 * record for an empty message and carries on.
 */
static FCGI_Header farewell(const struct connection *connection)
{
	return record_header(connection, FCGI_STDERR, 0);
}

static struct iovec end_request(struct connection *connection, struct ending *ending)
{
	connection->in_step = skip_input(connection);
	*ending = (struct ending){
		.end_of_output = record_header(connection, FCGI_STDOUT, 0),
		.end_of_request.header =
			record_header(connection, FCGI_END_REQUEST, sizeof(FCGI_EndRequestBody)),
		.end_of_request.body.protocolStatus = FCGI_REQUEST_COMPLETE,
		.surplus = farewell(connection),
	};
	if (!connection->fcgi.keepConnection ||
	    (connection->in_step && !server_is_stopping(connection->server)))
		return (struct iovec){ending, offsetof(struct ending, surplus)};
	return (struct iovec){ending, sizeof(*ending)};
}

/* Room for some parts, so that nginx need not wait while the next is read. TCP finds its own. */
static void widen(struct connection *connection)
{
	int family = AF_UNSPEC;

	connection->widened = true;
	getsockopt(connection->fd, SOL_SOCKET, SO_DOMAIN, &family, &(socklen_t){sizeof(family)});
	if (family == AF_UNIX)
		setsockopt(connection->fd, SOL_SOCKET, SO_SNDBUF, &(int){2 * CHANNEL_BULK_SIZE},
			   sizeof(int));
}

static int send_output(struct channel *channel, const struct iovec *parts, size_t count, bool last,
		       struct error *err)
{
	struct connection *connection = CONTAINER_OF(channel, struct connection, channel);
	struct frames frames = {.count = 0};
	struct ending ending;

	if (!connection->widened && count > 0 && parts[0].iov_len == CHANNEL_BULK_SIZE)
		widen(connection);
	for (size_t i = 0; i < count; i++)
		if (add_output(connection, &frames, parts[i], err) < 0)
			return -1;
	if (last)
		frames.parts[frames.count++] = end_request(connection, &ending);
	return write_frames(connection->fd, &frames, err);
}

/*
 * Where a response has no length, nginx takes a closed connection for its proper
 * end, so it gets a record that it must reject. It drops whatever it reads along
 * with that, hence the wait, which a hang-up on either side ends.
 */
static void break_response(const struct connection *connection)
{
	static const FCGI_Header invalid = {.version = 0};
	int unread = 0;

	for (int waited = 0; waited < BREAK_WAIT_MS; waited++) {
		if (ioctl(connection->fd, TIOCOUTQ, &unread) < 0 || unread == 0 ||
		    poll(&(struct pollfd){.fd = connection->fd}, 1, 1) > 0)
			break;
	}
	send(connection->fd, &invalid, sizeof(invalid), MSG_NOSIGNAL);
}

/* HTTP/2 needs no header to announce a body, so the method counts too. */
static bool expects_body(const struct request *request)
{
	if (request->has_length)
		return request->length > 0;
	return (request->method != HTTP_GET && request->method != HTTP_HEAD) ||
	       request_header(request, "transfer-encoding");
}

/* Whether the connection can take another request. */
static bool answer(struct connection *connection)
{
	const struct server *server = connection->server;
	SCOPED(request) request;
	struct error err;

	connection->in_step = false;
	if (request_init(&request, connection->fcgi.envp, &connection->input, &err) < 0) {
		log_failure(&server->log, LOG_ERROR, NULL, &err);
		return false;
	}
	connection->expects_body = expects_body(&request);
	load_enter(connection->load, &request);

	bool whole = server_answer(server, &request, &connection->channel);

	load_leave(connection->load, &request);
	if (!whole) {
		break_response(connection);
		return false;
	}
	return connection->in_step && connection->fcgi.keepConnection;
}

/* Whether a request has begun. If none has, the web server gets some time to close first. */
static bool await_last_request(const struct connection *connection)
{
	struct pollfd input = {.fd = connection->fd, .events = POLLIN};

	if (TEMP_FAILURE_RETRY(poll(&input, 1, 0)) == 0) {
		FCGI_Header record = farewell(connection);

		/* A new connection is about to bring its first request. */
		if (connection->fcgi.requestId != 0)
			send(connection->fd, &record, sizeof(record), MSG_NOSIGNAL);
		TEMP_FAILURE_RETRY(poll(&input, 1, LINGER_MS));
	}
	return input.revents == POLLIN;
}

/* Closing on a web server that is still sending would make it answer 502 in our place. */
static void linger(int fd)
{
	struct pollfd input = {.fd = fd, .events = POLLIN};
	char scrap[4096];

	if (shutdown(fd, SHUT_WR) < 0)
		return;
	while (poll(&input, 1, LINGER_MS) > 0 && read(fd, scrap, sizeof(scrap)) > 0)
		;
}

int connection_new(struct connection **out, const struct server *server, struct load *load, int fd,
		   int *spare, struct error *err)
{
	struct connection *connection = malloc(sizeof(*connection));

	if (!connection)
		return error_no_memory(err);
	*connection = (struct connection){
		.server = server,
		.load = load,
		.fd = fd,
		.input.read = read_input,
		.channel.send = send_output,
		.in_step = true,
	};
	/* With no socket to listen on, FCGX_Accept_r fails where it would take a new connection. */
	FCGX_InitRequest(&connection->fcgi, -1, 0);
	connection->fcgi.ipcFd = dup3(fd, *spare, O_CLOEXEC);
	connection->fcgi.keepConnection = true;
	FCGX_Detach(&connection->fcgi);
	*out = connection;
	if (connection->fcgi.ipcFd < 0)
		return error_errno(err, "cannot accept a connection");
	*spare = -1;
	return 0;
}

void connection_free(struct connection *connection)
{
	if (!connection)
		return;
	if (!connection->in_step)
		linger(connection->fd);
	FCGX_Free(&connection->fcgi, true);
	free(connection);
}

bool connection_serve(struct connection *connection)
{
	if ((server_is_stopping(connection->server) && !await_last_request(connection)) ||
	    FCGX_Accept_r(&connection->fcgi) < 0)
		return false;

	bool usable = answer(connection);

	FCGX_Free(&connection->fcgi, false);
	return usable;
}
