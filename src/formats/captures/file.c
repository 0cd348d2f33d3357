#include "formats/captures/file.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/number.h"
#include "formats/captures/fields.h"
#include "formats/captures/gzip.h"

#define FORMAT_LIST                                                                                      \
    "candump's output, PEAK .trc, Vector .asc and .blf, pcap and pcapng, and the tables of python-can, " \
    "SavvyCAN, IXXAT and BUSMASTER"

/* The first format that recognises a file reads it. candump accepts the most, so it comes last. */
static const struct capture_format *const formats[] = {
    &capture_pcap,       &capture_vector_blf, &capture_table,
    &capture_peak,       &capture_busmaster,  &capture_python_can_text,
    &capture_vector_asc, &capture_canutils,   &capture_candump,
};

/* Formats that are known by how the file or one of its first lines starts, but are not read. */
static const struct {
    const char *start;
    const char *name;
    const char *remedy;
} unread_formats[] = {
    {"MDF ", "an MDF or MF4 file", "convert it with python-can 4.3 or later: can_logconvert IN.mf4 OUT.log"},
    {"UnFinMF", "an unfinalized MF4 file", "convert it to .asc with the logger's converter, such as mdf2asc"},
    {"SQLite f", "an SQLite database", "if python-can wrote it: python3 -m can.logconvert IN.db OUT.log"},
    {"PK\3\4", "a ZIP archive or a workbook", "unpack it, or save the sheet as CSV"},
    {"\xD0\xCF\x11\xE0", "an Office document", "save it as text or CSV"},
    {"7z\xBC\xAF", "a 7-Zip archive", "unpack it with 7z x"},
    {"\x1F\x8B", "gzipped twice", "unpack it once with gunzip"},
    {"BZh", "compressed with bzip2", "pipe it in: bzcat FILE | encsimd --replay - ..."},
    {"\xFD\x37zXZ", "compressed with xz", "pipe it in: xzcat FILE | encsimd --replay - ..."},
    {"\x28\xB5\x2F\xFD", "compressed with zstd", "pipe it in: zstdcat FILE | encsimd --replay - ..."},
    {"\"No.\",\"Time\"", "Wireshark's packet list", "save the capture itself, as pcapng"},
    {"Kvaser Memorator", "a Kvaser text log", "have Kvaser's converter write Vector ASCII"},
    {"Chn Identifier", "a Kvaser CanKing log", "have Kvaser's converter write Vector ASCII"},
    {"\"Message Number\",\"Time (ms)\"", "a CANopen Magic trace", "load it in SavvyCAN and save it as CSV"},
    {"@ TEXT @", "a CAN Hacker trace", "load it in SavvyCAN and save it as CSV"},
    {"Microchip Technology", "a log of Microchip's CAN analyzer", "load it in SavvyCAN and save it as CSV"},
    {"TimestampEpoch", "a CANedge table", "convert the logger's MF4 file with mdf2asc instead"},
    {"[FileInfo]", "an EDS file", "name it as the device, after the options"},
};

enum {
    MAGIC_SIZE = 4,
};

struct capture_file {
    const char *name;
    struct byte_stream *bytes;    /* the raw file */
    struct byte_stream *contents; /* the file after decompression; NULL until its start has been seen */
    struct text_stream *text;     /* NULL for a binary format */
    const struct capture_format *format;
    void *state;

    /* The first line that no format recognised, while the format is still unknown. */
    unsigned title_lines;
    struct problem title_problem;

    bool has_markup; /* the first lines had colours or no-break spaces, so each line is cleaned */
    bool has_frames;
    uint8_t lengths[FRAME_STANDARD_MASK + 1]; /* of the latest frame with each id, or with its low bits */
    unsigned last_line;                       /* of the latest record */
    struct problem cut;                       /* why the last line seems cut off; empty if it does not */
};

struct capture_file *capture_file_new(struct byte_stream *bytes)
{
    struct capture_file *file = xcalloc(1, sizeof *file);
    file->name = byte_stream_name(bytes);
    file->bytes = bytes;
    return file;
}

void capture_file_free(struct capture_file *file)
{
    if (file->format && file->format->release)
        file->format->release(file->state);
    free(file->state);
    text_stream_close(file->text);
    if (file->contents != file->bytes)
        byte_stream_close(file->contents);
    free(file);
}

static void choose_format(struct capture_file *file, const struct capture_format *format)
{
    file->format = format;
    file->state = format->state_size ? xcalloc(1, format->state_size) : NULL;
    if (format == &capture_candump)
        text_stream_limit_line(file->text, CAPTURE_CANDUMP_LINE_MAX);
}

/* Returns false, with a problem, if the bytes start a format that is known but not read. */
static bool check_readable(const struct capture_file *file, const void *start, size_t size,
                           struct problem *problem)
{
    for (size_t i = 0; i < COUNT_OF(unread_formats); i++) {
        size_t length = strlen(unread_formats[i].start);
        if (size >= length && memcmp(start, unread_formats[i].start, length) == 0)
            return problem_at(problem, file->name, 0, "this is %s, which --replay does not read; %s",
                              unread_formats[i].name, unread_formats[i].remedy);
    }
    return true;
}

static bool open_contents(struct capture_file *file, struct problem *problem)
{
    struct byte_view start;
    if (!byte_stream_peek(file->bytes, MAGIC_SIZE, &start, problem))
        return false;
    file->contents = gzip_has_magic(start) ? gzip_open(file->bytes) : file->bytes;
    if (!byte_stream_peek(file->contents, MAGIC_SIZE, &start, problem) ||
        !check_readable(file, start.data, start.size, problem))
        return false;
    for (size_t i = 0; start.size >= MAGIC_SIZE && i < COUNT_OF(formats); i++) {
        if (formats[i]->has_magic && formats[i]->has_magic(start.data)) {
            choose_format(file, formats[i]);
            return true;
        }
    }
    file->text = text_stream_borrow(file->contents, CAPTURE_LINE_MAX);
    return true;
}

/*
 * Removes the colours of candump -c, and the no-break spaces of text from a web page. Returns whether it did.
 */
static bool remove_markup(char *line)
{
    char *out = line;
    const char *in = line;
    while (*in) {
        size_t colour = in[0] == '\033' && in[1] == '[' ? 2 + strspn(in + 2, "0123456789;") : 0;
        if (colour && in[colour] == 'm') {
            in += colour + 1;
        } else if (in[0] == '\xC2' && in[1] == '\xA0') {
            *out++ = ' ';
            in += 2;
        } else {
            *out++ = *in++;
        }
    }
    *out = '\0';
    return out != in;
}

/* Whether the line only shows that lines were left out, as "...", "[...]" or an ellipsis character do. */
static bool is_omission(const char *line)
{
    line = ascii_skip_blanks(line);
    line += *line == '[' || *line == '(' || *line == '<';
    size_t dots = *line == '.'                                            ? strspn(line, ". ")
                  : *line == '\xE2' && ascii_starts(line, "\xE2\x80\xA6") ? 3
                                                                          : 0;
    return dots >= 2 && !line[dots + strspn(line + dots, "])> \t")];
}

/* Cuts off a note such as "<-- no answer" at the end of a pasted line. */
static void remove_note(char *line)
{
    for (char *arrow = line; (arrow = strchr(arrow, '<')); arrow++) {
        /* In quotes, these characters may be the frame's data as text. */
        bool is_quoted =
            memchr(line, '\'', (size_t)(arrow - line)) || memchr(line, '"', (size_t)(arrow - line));
        if (!is_quoted && (arrow[1] == '-' || arrow[1] == '=') &&
            (arrow == line || strchr(" \t", arrow[-1]))) {
            while (arrow > line && strchr(" \t", arrow[-1]))
                arrow--;
            *arrow = '\0';
            return;
        }
    }
}

/* A comment, or the command that was copied from a terminal along with its output, belongs to no format. */
static bool is_remark(const char *line)
{
    line = ascii_skip_blanks(line);
    if (*line == ';')
        return !ascii_starts(line, ";$");
    const char *command = strstr(line, "candump ");
    return !line[strspn(line, ",; \t")] || *line == '#' || *line == '`' || ascii_starts(line, "//") ||
           ascii_starts(line, "DROPCOUNT:") ||
           (command && (command == line || strcspn(line, "$#>%") < (size_t)(command - line)));
}

/* Whether the line may be the header of a table of frames, though not of one that is read. */
static bool looks_like_header(const char *line)
{
    return strpbrk(line, ",;\t") && !strpbrk(line, ":={") && strcasestr(line, "time") &&
           (strstr(line, "ID") || strcasestr(line, "identifier") || strcasestr(line, "dlc") ||
            strcasestr(line, "data"));
}

/* Chooses the format if the line shows it. Returns false if the file cannot be a capture. */
static bool try_line(struct capture_file *file, const char *line, struct problem *problem)
{
    if (is_remark(line))
        return true;
    line = ascii_skip_blanks(line);
    if (!check_readable(file, line, strlen(line), problem))
        return false;
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (formats[i]->recognises && (formats[i]->has_title || !file->title_lines) &&
            formats[i]->recognises(line)) {
            choose_format(file, formats[i]);
            return true;
        }
    }
    file->title_lines++;
    if (looks_like_header(line))
        problem_at(&file->title_problem, file->name, text_stream_line_number(file->text),
                   "\"%.40s\" is not the start of a capture: these are not the columns of python-can, "
                   "SavvyCAN or IXXAT. If the times are seconds and the rest is hexadecimal, head the "
                   "columns Time, ID (hex), DLC and Data (hex)",
                   line);
    else if (file->title_lines == 1)
        problem_at(&file->title_problem, file->name, text_stream_line_number(file->text),
                   "\"%.40s\" is not the start of a capture; --replay reads " FORMAT_LIST
                   ". A line of candump -L reads (1.000000) can0 601#4004600000000000",
                   line);
    *problem = file->title_problem;
    return file->title_lines <= CAPTURE_TITLE_LINES_MAX;
}

/* The text has ended or failed before any format recognised it. */
static enum text_step end_unknown(const struct capture_file *file, enum text_step step,
                                  struct problem *problem)
{
    if (text_stream_is_binary(file->text))
        problem_at(
            problem, file->name, text_stream_line_number(file->text),
            "this is a binary file of an unknown kind, or text with a 0 byte; --replay reads " FORMAT_LIST);
    else if (file->title_lines)
        *problem = file->title_problem;
    else
        return step;
    return TEXT_FAILED;
}

/* Whether the line ends in a quoted cell that is not closed. */
static bool ends_in_quotes(const char *line)
{
    const char *last = NULL;
    bool is_open = false;
    for (const char *quote = line; (quote = strchr(quote, '"')); last = quote++)
        is_open = !is_open;
    /* IXXAT does not double a quote in its column of characters, so the count alone does not tell. */
    return is_open && (last == line || strchr(",;\t", last[-1]));
}

/*
 * Returns the last digit of a line that ends like "40 08 1", with half a byte after a whole one; or else -1.
 */
static int half_byte_at_end(const char *line)
{
    size_t length = strlen(line);
    if (length < 5)
        return -1;
    const char *end = line + length - 5;
    bool follows_byte =
        end[0] == end[3] && strchr(" ,;\t", end[0]) && hex_digit(end[1]) >= 0 && hex_digit(end[2]) >= 0;
    return follows_byte ? hex_digit(end[4]) : -1;
}

/* Does what the format's `parse` does, but refuses a line that ends in the middle of a frame's data. */
static bool parse_open_line(struct capture_file *file, char *line, struct capture_record *record,
                            struct problem *problem)
{
    if (file->format == &capture_table && ends_in_quotes(line))
        return problem_set(problem, "the last cell lacks its closing quote");
    int half = half_byte_at_end(line);
    if (!file->format->parse(file->state, line, record, problem))
        return false;
    const struct frame *frame = &record->frame;
    bool has_data = record->kind == CAPTURE_FRAME && frame->length && !(frame->id & FRAME_REMOTE);
    return !has_data || frame->data[frame->length - 1] != half ||
           problem_set(problem, "the last byte has only one digit");
}

/*
 * Files that people type often lack the last line end. So such a line counts as cut off only if it cannot be
 * read, or if its frame is shorter than the one before it with that id. That frame is still replayed.
 */
static enum text_step read_open_line(struct capture_file *file, char *line, struct capture_record *record,
                                     struct problem *problem)
{
    if (byte_stream_is_cut(file->bytes))
        return TEXT_END;
    if (parse_open_line(file, line, record, problem)) {
        if (record->kind == CAPTURE_FRAME && !(record->frame.id & FRAME_REMOTE) &&
            record->frame.length < file->lengths[record->frame.id & FRAME_STANDARD_MASK])
            problem_at(&file->cut, file->name, record->line,
                       "the file may be cut off in this line, whose frame is shorter than before");
        return TEXT_LINE;
    }
    if (!file->has_frames && file->format == &capture_candump) {
        problem_locate(problem, file->name, record->line);
        return TEXT_FAILED;
    }
    problem_at(&file->cut, file->name, record->line,
               "the file is cut off in this line, and is read up to the one before (%s)", problem->text);
    return TEXT_END;
}

static enum text_step read_line(struct capture_file *file, struct capture_record *record,
                                struct problem *problem)
{
    char *line;
    size_t length;
    enum text_step step = text_stream_next(file->text, &line, &length, problem);
    if (step != TEXT_LINE)
        return file->format ? step : end_unknown(file, step, problem);
    record->line = text_stream_line_number(file->text);
    if (!file->has_frames || file->has_markup)
        file->has_markup |= remove_markup(line);
    remove_note(line);
    if (is_omission(line))
        *line = '\0';
    if (!file->format && !try_line(file, line, problem))
        return text_stream_is_binary(file->text) ? end_unknown(file, TEXT_FAILED, problem) : TEXT_FAILED;
    /* A capture that was copied from a forum or an issue may stand between two Markdown fences. */
    if (!file->format || *line == '`') {
        record->kind = CAPTURE_NOTHING;
        return TEXT_LINE;
    }
    if (!text_stream_line_was_ended(file->text))
        return read_open_line(file, line, record, problem);
    if (file->format->parse(file->state, line, record, problem))
        return TEXT_LINE;
    problem_locate(problem, file->name, record->line);
    return TEXT_FAILED;
}

enum text_step capture_file_next(struct capture_file *file, struct capture_record *record,
                                 struct problem *problem)
{
    if (!file->contents && !open_contents(file, problem))
        return TEXT_FAILED;
    *record =
        (struct capture_record){.kind = CAPTURE_FRAME, .channel = CAPTURE_NO_CHANNEL, .interface = "can0"};
    enum text_step step = file->text ? read_line(file, record, problem)
                                     : file->format->read(file->state, file->contents, record, problem);
    if (step != TEXT_LINE)
        return step;
    file->last_line = record->line;
    file->has_frames |= record->kind >= CAPTURE_FRAME;
    if (record->kind == CAPTURE_FRAME)
        file->lengths[record->frame.id & FRAME_STANDARD_MASK] = record->frame.length;
    return TEXT_LINE;
}

const struct capture_format *capture_file_format(const struct capture_file *file)
{
    return file->format;
}

bool capture_file_pauses(const struct capture_file *file, int milliseconds)
{
    if (file->text)
        return text_stream_pauses(file->text, milliseconds);
    return file->contents && byte_stream_pauses(file->contents, milliseconds);
}

void capture_file_report_cut(const struct capture_file *file, const struct reporter *reporter)
{
    if (*file->cut.text)
        report(reporter, SEVERITY_WARNING, "%s", file->cut.text);
    else if (byte_stream_is_cut(file->bytes) ||
             (file->format && file->format->lacks_end && file->format->lacks_end(file->state)))
        report(reporter, SEVERITY_WARNING,
               "%s: the file is cut off after %s %u, and is read as far as it goes", file->name,
               file->text ? "line" : "record", file->last_line);
}
