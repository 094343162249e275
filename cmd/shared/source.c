#include "shared/source.h"
#include "shared/local.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static ssize_t read_input(struct source *source, void *out, size_t size, struct error *err)
{
	if (!source->command)
		return reader_read(&source->file.reader, out, size, err);
	if (!source->producer.name && producer_start(&source->producer, source->command, err) < 0)
		return -1;
	return reader_read(&source->producer.reader, out, size, err);
}

static ssize_t source_read(struct reader *reader, void *out, size_t size, struct error *err)
{
	struct source *source = CONTAINER_OF(reader, struct source, reader);
	ssize_t count = read_input(source, out, size, err);
	char amount[SIZE_TEXT_SIZE];

	source->failed = count < 0;
	source->bytes += count > 0 ? (uint64_t)count : 0;
	if (source->bytes >= MIB)
		output_progress(source->out, "%s read", size_format(amount, source->bytes));
	return count;
}

void source_init(struct source *source, struct cli *cli, int fd, const char *name)
{
	*source = (struct source){.reader.read = source_read, .out = &cli->out};
	file_reader_init(&source->file, fd, name);
}

int source_open_file(const char *path, struct error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	struct stat status;

	if (fd < 0)
		return local_error(err, "read", path);
	if (fstat(fd, &status) == 0 && S_ISDIR(status.st_mode)) {
		close(fd);
		error_set(err, ERR_INVALID, "cannot read '%s': it is a directory", path);
		return error_hint(err, "'objctl put -r BUCKET[/PREFIX] DIR' stores a tree");
	}
	return fd;
}

int source_open(struct source *source, struct cli *cli, const char *path, struct error *err)
{
	int fd;

	if (!path || strcmp(path, "-") == 0) {
		if (isatty(STDIN_FILENO))
			output_note(&cli->out, "reading from the terminal; Ctrl-D ends the input");
		source_init(source, cli, STDIN_FILENO, "standard input");
		return 0;
	}
	fd = source_open_file(path, err);
	if (fd < 0)
		return -1;
	source_init(source, cli, fd, path);
	source->owns_descriptor = true;
	return 0;
}

const char *source_operand(const struct cli *cli)
{
	return arguments_runner(&cli->args) ? NULL : cli->args.operands[1];
}

int source_open_operand(struct source *source, struct cli *cli, struct error *err)
{
	if (!arguments_runner(&cli->args))
		return source_open(source, cli, source_operand(cli), err);
	source_init(source, cli, -1, NULL);
	source->command = cli->args.operands + 1;
	return 0;
}

void source_release(struct source *source)
{
	producer_release(&source->producer);
	if (source->owns_descriptor)
		close(source->file.fd);
}
