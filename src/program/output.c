#include "program/output.h"

#include <errno.h>
#include <ev.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/strbuf.h"
#include "io/writer.h"
#include "links/local/protocol.h"

enum {
    LINE_KEPT = 1024, /* the listener does not get the rest of a longer line */
    ESCAPE = 0x1B,
};

struct output_pipe {
    struct program_output *output;
    ev_io reader;
    int program_end;
    struct writer *writer;
    struct strbuf line;
    bool is_in_escape;
};

struct program_output {
    struct live *live;
    struct output_listener listener;
    /* If both streams lead to one file they share a pipe, which keeps their lines in order. */
    struct output_pipe pipes[2];
    size_t pipe_count;
};

static void end_line(struct output_pipe *pipe)
{
    struct strbuf printable = {0};
    strbuf_add_printable_bytes(&printable, strbuf_text(&pipe->line), pipe->line.length);
    if (printable.length)
        pipe->output->listener.line(pipe->output->listener.context, printable.data);
    strbuf_free(&printable);
    strbuf_clear(&pipe->line);
    pipe->is_in_escape = false;
}

/* A terminal's sequences for colours are left out. They end in a letter. */
static void take_byte(struct output_pipe *pipe, char byte)
{
    if (byte == '\n' || byte == '\r')
        end_line(pipe);
    else if (byte == ESCAPE || pipe->is_in_escape)
        pipe->is_in_escape = (byte | ' ') < 'a' || (byte | ' ') > 'z';
    else if (pipe->line.length < LINE_KEPT)
        strbuf_add_bytes(&pipe->line, byte == '\t' ? " " : &byte, 1);
}

/* One read takes all that a pipe holds. */
static void drain_pipe(struct output_pipe *pipe)
{
    char *bytes = writer_reserve(pipe->writer, WRITER_RECORD_MAX);
    ssize_t size = read(pipe->reader.fd, bytes, WRITER_RECORD_MAX);
    if (size <= 0)
        return;
    for (ssize_t i = 0; i < size; i++)
        take_byte(pipe, bytes[i]);
    writer_commit(pipe->writer, bytes + size);
    writer_flush(pipe->writer);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    struct output_pipe *pipe = watcher->data;
    if (!live_is_virtual(pipe->output->live))
        live_wake(pipe->output->live);
    drain_pipe(pipe);
}

void program_output_drain(struct program_output *output)
{
    for (size_t i = 0; output && i < output->pipe_count; i++) {
        drain_pipe(&output->pipes[i]);
        end_line(&output->pipes[i]);
    }
}

static bool add_pipe(struct program_output *output, int stream)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    struct output_pipe *pipe = &output->pipes[output->pipe_count++];
    *pipe = (struct output_pipe){.output = output, .program_end = ends[1], .writer = writer_new(stream)};
    if (!live_is_virtual(output->live))
        writer_never_wait(pipe->writer, true, (struct writer_alert){0});
    ev_io_init(&pipe->reader, on_readable, ends[0], EV_READ);
    pipe->reader.data = pipe;
    /* The program's last output must be read before its end is handled. */
    ev_set_priority(&pipe->reader, 1);
    ev_io_start(live_loop(output->live), &pipe->reader);
    return true;
}

static bool streams_are_one_file(void)
{
    struct stat out;
    struct stat err;
    return fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 && out.st_dev == err.st_dev &&
           out.st_ino == err.st_ino;
}

static void ask_for_whole_lines(int file, struct local_environment *environment)
{
    struct stat status = {0};
    fstat(file, &status);
    char *inode = xasprintf("%ju", (uintmax_t)status.st_ino);
    local_environment_set(environment, LOCAL_OUTPUT_VARIABLE, inode);
    local_environment_set(environment, "PYTHONUNBUFFERED", "1");
    free(inode);
}

struct program_output *program_output_new(struct live *live, struct local_environment *environment,
                                          struct output_listener listener, struct problem *problem)
{
    struct program_output *output = xcalloc(1, sizeof *output);
    output->live = live;
    output->listener = listener;
    if (!add_pipe(output, STDOUT_FILENO) || (!streams_are_one_file() && !add_pipe(output, STDERR_FILENO))) {
        problem_set(problem, "cannot make a pipe for the program's output: %s", strerror(errno));
        program_output_free(output);
        return NULL;
    }
    ask_for_whole_lines(output->pipes[0].program_end, environment);
    return output;
}

void program_output_connect(const struct program_output *output)
{
    if (!output)
        return;
    dup2(output->pipes[0].program_end, STDOUT_FILENO);
    dup2(output->pipes[output->pipe_count - 1].program_end, STDERR_FILENO);
}

void program_output_free(struct program_output *output)
{
    if (!output)
        return;
    program_output_drain(output);
    for (size_t i = 0; i < output->pipe_count; i++) {
        struct output_pipe *pipe = &output->pipes[i];
        ev_io_stop(live_loop(output->live), &pipe->reader);
        close(pipe->reader.fd);
        close(pipe->program_end);
        writer_close(pipe->writer, NULL);
        strbuf_free(&pipe->line);
    }
    free(output);
}
