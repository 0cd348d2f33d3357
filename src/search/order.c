#include "search/order.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"

/* The file's first byte says what it holds. */
enum {
    HOLDS_ORDER = 'O',
    HOLDS_RESULT = 'R',
    HOLDS_REFUSAL = 'F',
};

static bool store(int file, struct strbuf *bytes)
{
    bool good =
        ftruncate(file, 0) == 0 && pwrite(file, bytes->data, bytes->length, 0) == (ssize_t)bytes->length;
    strbuf_free(bytes);
    return good;
}

static bool load(int file, struct strbuf *bytes)
{
    struct stat status;
    if (fstat(file, &status) != 0 || !status.st_size)
        return false;
    size_t size = (size_t)status.st_size;
    *bytes = (struct strbuf){xcalloc(size + 1, 1), size, size + 1};
    return pread(file, bytes->data, size, 0) == (ssize_t)size;
}

static void add_text(struct strbuf *bytes, const char *text)
{
    if (text)
        strbuf_add_bytes(bytes, text, strlen(text) + 1);
}

/* The pointer still has its value from the runner's process, so it only shows whether there is a text. */
static void take_text(const char **rest, const char **text)
{
    if (!*text)
        return;
    *text = *rest;
    *rest += strlen(*rest) + 1;
}

int order_write(const struct full_order *order)
{
    struct strbuf bytes = {0};
    strbuf_addf(&bytes, "%c", HOLDS_ORDER);
    strbuf_add_bytes(&bytes, order, sizeof *order);
    add_text(&bytes, order->order.instants);
    for (size_t i = 0; i < order->override.text_count; i++) {
        add_text(&bytes, order->override.texts[i].file);
        add_text(&bytes, order->override.texts[i].text);
    }
    int file = memfd_create("encsim-order", MFD_CLOEXEC);
    if (file >= 0 && !store(file, &bytes)) {
        close(file);
        file = -1;
    }
    strbuf_free(&bytes);
    return file;
}

bool order_read_result(int file, struct run_outcome *outcome)
{
    struct strbuf bytes = {0};
    bool good = load(file, &bytes) && *bytes.data != HOLDS_ORDER &&
                result_unpack(bytes.data + 1, bytes.length - 1, &outcome->result);
    outcome->ending = good && *bytes.data == HOLDS_RESULT ? RUN_COMPLETE : RUN_BROKEN;
    strbuf_free(&bytes);
    return good;
}

struct full_order *order_receive(void)
{
    struct strbuf bytes = {0};
    bool is_run = getenv(ORDER_VARIABLE) && load(ORDER_DESCRIPTOR, &bytes) &&
                  bytes.length > sizeof(struct full_order) && *bytes.data == HOLDS_ORDER;
    unsetenv(ORDER_VARIABLE);
    if (!is_run) {
        strbuf_free(&bytes);
        return NULL;
    }
    struct full_order *order = xmemdup(bytes.data + 1, sizeof *order);
    order->bytes = bytes;
    const char *rest = bytes.data + 1 + sizeof *order;
    take_text(&rest, &order->order.instants);
    order->order.scenario = order->order.scenario_file = NULL;
    struct given_text *texts = xcalloc(order->override.text_count + 1, sizeof *texts);
    for (size_t i = 0; i < order->override.text_count; i++) {
        texts[i] = (struct given_text){"", ""};
        take_text(&rest, &texts[i].file);
        take_text(&rest, &texts[i].text);
    }
    order->override.texts = texts;

    fcntl(ORDER_DESCRIPTOR, F_SETFD, FD_CLOEXEC);
    sched_setaffinity(0, sizeof order->cpus, &order->cpus);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != order->parent)
        _exit(EXIT_FAILURE);
    return order;
}

void order_answer(const struct run_result *result, enum run_ending ending)
{
    struct strbuf bytes = {0};
    strbuf_addf(&bytes, "%c", ending == RUN_COMPLETE ? HOLDS_RESULT : HOLDS_REFUSAL);
    result_pack(result, &bytes);
    store(ORDER_DESCRIPTOR, &bytes);
}

void order_free(struct full_order *order)
{
    if (!order)
        return;
    free(order->override.texts);
    strbuf_free(&order->bytes);
    free(order);
}
