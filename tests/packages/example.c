#include <objctl/object.h>

int main(int argc, char **argv)
{
	OWNED(store) store = NULL;
	OWNED(bucket) bucket = NULL;
	struct memory_reader text;
	struct put_request put = {.key = "hello", .body = memory_reader_init(&text, "world", 5)};
	struct error err;

	return store_new(&store, &(struct store_options){.data_dir = argv[argc - 1]}, &err) < 0 ||
	       bucket_open(&bucket, store, "default", BUCKET_WRITE, &err) < 0 ||
	       object_put(bucket, &put, NULL, &err) < 0;
}
