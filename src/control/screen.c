#include "control/screen.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/minmax.h"
#include "io/clock.h"

struct table_line {
    struct strbuf text;
    size_t height;
    bool is_hidden;
};

/* Returns the number of bytes that the first `count` characters take. */
static size_t skip_characters(const char *text, size_t count)
{
    size_t size = 0;
    for (; text[size] && (count || (text[size] & 0xC0) == 0x80); size++)
        count -= (text[size] & 0xC0) != 0x80;
    return size;
}

static bool fits(const char *text, size_t columns)
{
    return !text[skip_characters(text, columns)];
}

/* The heading is ASCII, so its bytes count columns. */
static size_t column_of(const char *heading, const char *title, bool at_end)
{
    const char *found = strstr(heading, title);
    return found ? (size_t)(found - heading) + (at_end ? strlen(title) : 0) : 0;
}

static void cut(struct strbuf *line, size_t first, size_t end)
{
    size_t from = skip_characters(line->data, first);
    size_t to = skip_characters(line->data, max_size(first, end));
    memmove(line->data + from, line->data + to, line->length - to + 1);
    line->length -= to - from;
}

static void drop_columns(struct table_line *lines, size_t count, size_t columns)
{
    /* A column of numbers reaches from the end of the title before it to the end of its own. */
    static const struct {
        const char *from;
        const char *to;
        bool at_ends;
    } spare[] = {{"LEDS", "FAULTS", false},
                 {"POSITION", "TRAVEL", true},
                 {"DEVICE", "STATE", false},
                 {"POSITION", "SPEED", true}};
    for (size_t step = 0; step < COUNT_OF(spare); step++) {
        bool all_fit = true;
        for (size_t i = 0; i < count; i++)
            all_fit &= fits(lines[i].text.data, columns);
        size_t first = column_of(lines[0].text.data, spare[step].from, spare[step].at_ends);
        size_t end = column_of(lines[0].text.data, spare[step].to, spare[step].at_ends);
        for (size_t i = 0; !all_fit && i < count; i++)
            cut(&lines[i].text, first, end);
    }
}

/* Appends the text over as many lines as it needs, if `out` is given, and returns their number. */
static size_t wrap(const char *text, size_t columns, struct strbuf *out)
{
    size_t height = 0;
    do {
        size_t size = skip_characters(text, columns);
        if (out)
            strbuf_addf(out, "%.*s\n", (int)size, text);
        text += size;
        height++;
    } while (*text);
    return height;
}

static bool has_fault(const struct strbuf *line)
{
    return line->length < 3 || strcmp(line->data + line->length - 3, "  -") != 0;
}

/* Hides nodes from the last one on, those with a fault only if need be, and returns their number. */
static size_t hide_nodes(struct table_line *lines, size_t table_rows, size_t excess)
{
    size_t hidden = 0;
    for (int round = 0; round < 2; round++) {
        for (size_t i = table_rows; excess && i-- > 1;) {
            if (!lines[i].is_hidden && (round || !has_fault(&lines[i].text))) {
                lines[i].is_hidden = true;
                excess -= min_size(excess, lines[i].height);
                hidden++;
            }
        }
    }
    return hidden;
}

void screen_fit(const char *status, size_t columns, size_t rows, struct strbuf *out)
{
    columns = columns ? columns : SIZE_MAX;
    struct table_line *lines = NULL;
    size_t count = 0;
    for (size_t length; *status; status += length + (status[length] != '\0')) {
        length = strcspn(status, "\n");
        strbuf_add_bytes(&ARRAY_APPEND(lines, count)->text, status, length);
    }
    size_t table_rows = 0;
    while (table_rows < count && lines[table_rows].text.length)
        table_rows++;
    if (table_rows)
        drop_columns(lines, table_rows, columns);
    size_t height = 1; /* for the cursor */
    for (size_t i = 0; i < count; i++)
        height += lines[i].height = wrap(strbuf_text(&lines[i].text), columns, NULL);
    size_t hidden = rows && height > rows ? hide_nodes(lines, table_rows, height + 1 - rows) : 0;
    for (size_t i = 0; i < count; i++) {
        if (i == table_rows && hidden)
            strbuf_addf(out, "(%zu more nodes)\n", hidden);
        if (!lines[i].is_hidden)
            wrap(strbuf_text(&lines[i].text), columns, out);
        strbuf_free(&lines[i].text);
    }
    free(lines);
}

void screen_draw(const char *status)
{
    struct winsize window = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    struct strbuf fitted = {0};
    screen_fit(status, window.ws_col, window.ws_row, &fitted);
    /* Each line is erased before it is written, since erasing after a full line would remove its last letter.
     */
    fputs("\033[H", stdout);
    for (const char *line = strbuf_text(&fitted); *line; line += strcspn(line, "\n") + 1)
        printf("\033[K%.*s\n", (int)strcspn(line, "\n"), line);
    fputs("\033[J", stdout);
    strbuf_free(&fitted);
}

static struct termios usual_mode;
static volatile sig_atomic_t reads_keys;

static void restore_terminal(void)
{
    if (reads_keys)
        tcsetattr(STDIN_FILENO, TCSANOW, &usual_mode);
}

static void on_signal(int number)
{
    (void)number;
    restore_terminal();
    _exit(EXIT_SUCCESS);
}

void screen_begin(void)
{
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    /* A job in the background would be stopped for touching its terminal. */
    pid_t foreground = tcgetpgrp(STDIN_FILENO);
    if ((foreground > 0 && foreground != getpgrp()) || tcgetattr(STDIN_FILENO, &usual_mode) != 0)
        return;
    struct termios mode = usual_mode;
    mode.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    mode.c_cc[VMIN] = 1;
    reads_keys = true;
    atexit(restore_terminal);
    tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

bool screen_pause(nanos time)
{
    nanos end = clock_monotonic() + time;
    struct pollfd keyboard = {.fd = reads_keys ? STDIN_FILENO : -1, .events = POLLIN};
    for (nanos left = time; left > 0; left = end - clock_monotonic()) {
        char key = 0;
        struct timespec timeout = {(time_t)(left / SECOND), (long)(left % SECOND)};
        if (ppoll(&keyboard, 1, &timeout, NULL) > 0 && read(STDIN_FILENO, &key, 1) <= 0)
            keyboard.fd = -1;
        if (key == 'q' || key == 'Q')
            return false;
    }
    return true;
}
