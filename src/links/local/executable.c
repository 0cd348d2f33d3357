#include "links/local/executable.h"

#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    HEAD_SIZE = 256, /* as much of a script's first line as the kernel reads */
    INTERPRETERS_MAX = 4,
};

/* The linker puts this at the header of the program or library that this code is in. */
extern const ElfW(Ehdr) own_header __asm__("__ehdr_start") __attribute__((visibility("hidden")));

/* The dynamic loader has no interpreter either, but unlike a static program it has a library's name. */
static bool has_soname(int fd, const ElfW(Phdr) * dynamic)
{
    ElfW(Dyn) entry;
    for (size_t at = 0; at < dynamic->p_filesz; at += sizeof entry) {
        if (pread64(fd, &entry, sizeof entry, (off64_t)(dynamic->p_offset + at)) != sizeof entry)
            return false;
        if (entry.d_tag == DT_SONAME || entry.d_tag == DT_NULL)
            return entry.d_tag == DT_SONAME;
    }
    return false;
}

/* Whether the start of a segment holds these bytes. */
static bool segment_has(int fd, const ElfW(Phdr) * segment, const char *bytes, size_t size)
{
    char start[HEAD_SIZE];
    ssize_t length = pread64(fd, start, segment->p_filesz < HEAD_SIZE ? segment->p_filesz : HEAD_SIZE,
                             (off64_t)segment->p_offset);
    return length > 0 && memmem(start, (size_t)length, bytes, size);
}

static enum executable_kind elf_kind(int fd, const ElfW(Ehdr) * header)
{
    if (header->e_ident[EI_CLASS] != own_header.e_ident[EI_CLASS] ||
        header->e_machine != own_header.e_machine)
        return EXECUTABLE_FOREIGN;
    static const char go_note_name[] = "Go\0";
    bool is_dynamic = false;
    bool is_go = false;
    for (size_t i = 0; i < header->e_phnum; i++) {
        ElfW(Phdr) segment;
        off64_t offset = (off64_t)(header->e_phoff + i * sizeof segment);
        if (pread64(fd, &segment, sizeof segment, offset) != sizeof segment)
            return EXECUTABLE_SERVED;
        if (segment.p_type == PT_INTERP && segment_has(fd, &segment, "ld-musl", strlen("ld-musl")))
            return EXECUTABLE_MUSL;
        is_go |= segment.p_type == PT_NOTE && segment_has(fd, &segment, go_note_name, sizeof go_note_name);
        is_dynamic |= segment.p_type == PT_INTERP ||
                      (!is_dynamic && segment.p_type == PT_DYNAMIC && has_soname(fd, &segment));
    }
    if (is_go)
        return is_dynamic ? EXECUTABLE_GO : EXECUTABLE_STATIC_GO;
    return is_dynamic ? EXECUTABLE_SERVED : EXECUTABLE_STATIC;
}

static bool is_set_id(const char *path, const struct stat64 *status)
{
    return (status->st_mode & S_ISUID) || ((status->st_mode & S_ISGID) && (status->st_mode & S_IXGRP)) ||
           (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0);
}

static enum executable_kind kind_at(const char *path, int depth)
{
    struct stat64 status;
    if (stat64(path, &status) != 0 || !S_ISREG(status.st_mode) || access(path, X_OK) != 0)
        return EXECUTABLE_SERVED;
    union {
        ElfW(Ehdr) elf;
        char text[HEAD_SIZE + 1];
    } head = {.text = ""};
    int fd = open64(path, O_RDONLY | O_CLOEXEC);
    bool is_elf = fd >= 0 && pread64(fd, &head, HEAD_SIZE, 0) >= (ssize_t)sizeof head.elf &&
                  memcmp(head.text, ELFMAG, SELFMAG) == 0;
    enum executable_kind kind = is_elf ? elf_kind(fd, &head.elf) : EXECUTABLE_SERVED;
    if (fd >= 0)
        close(fd);
    if (strncmp(head.text, "#!", 2) != 0)
        return kind == EXECUTABLE_SERVED && is_set_id(path, &status) ? EXECUTABLE_SET_ID : kind;
    char *interpreter = head.text + 2 + strspn(head.text + 2, " \t");
    interpreter[strcspn(interpreter, " \t\n")] = '\0';
    return depth < INTERPRETERS_MAX ? kind_at(interpreter, depth + 1) : EXECUTABLE_SERVED;
}

enum executable_kind executable_kind(const char *path)
{
    return kind_at(path, 0);
}

const char *executable_complaint(enum executable_kind kind)
{
    switch (kind) {
    case EXECUTABLE_STATIC:
        return "is statically linked, so it cannot load the library that gives it encsim's buses; link it "
               "dynamically, or use vcan";
    case EXECUTABLE_STATIC_GO:
    case EXECUTABLE_GO:
        return "is a Go program. However it is linked, Go calls the kernel directly, so it gets neither "
               "encsim's "
               "buses nor virtual time; run it on the real clock, with vcan or over --socketcand";
    case EXECUTABLE_MUSL:
        return "is linked with musl, and the library that gives it encsim's buses needs glibc; build it with "
               "glibc, or use vcan";
    case EXECUTABLE_SET_ID:
        return "is setuid or setgid, or has file capabilities, so it will not load the library that gives it "
               "encsim's buses; run a plain copy of it, or use vcan";
    case EXECUTABLE_FOREIGN:
        return "is built for another processor or word size, so it cannot load the library that gives it "
               "encsim's buses; build it for this machine, or use vcan";
    default:
        return "can be served";
    }
}

bool executable_find(const char *name, char path[PATH_MAX])
{
    const char *folders = strchr(name, '/') ? "" : getenv("PATH");
    if (!folders)
        folders = "/bin:/usr/bin";
    size_t name_size = strlen(name) + 1;
    for (;; folders++) {
        size_t length = strcspn(folders, ":");
        struct stat64 status;
        if (length + 1 + name_size <= PATH_MAX) {
            char *end = mempcpy(path, folders, length);
            if (length)
                *end++ = '/';
            memcpy(end, name, name_size);
            if (access(path, X_OK) == 0 && stat64(path, &status) == 0 && S_ISREG(status.st_mode))
                return true;
        }
        folders += length;
        if (!*folders)
            return false;
    }
}
