#include "script/program.h"

#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

struct block {
    size_t start;
    bool is_endless;
    bool takes_time; /* or quits */
};

struct checker {
    const struct program_source *source;
    struct program *program;
    struct block blocks[NESTING_MAX + 1]; /* the first is the whole program */
    size_t depth;
    struct problem *problem;
};

void program_free(struct program *program)
{
    if (!program)
        return;
    for (size_t i = 0; i < program->recording_count; i++) {
        free(program->recordings[i].key);
        recording_unref(program->recordings[i].recording);
    }
    free(program->recordings);
    free(program->steps);
    free(program->file);
    free(program->text);
    free(program);
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

/* A file that is played many times is read once. */
static struct recording *load(const struct checker *checker, struct recording_request request)
{
    struct program *program = checker->program;
    if (!checker->source->load) {
        problem_set(checker->problem, "play reads a file, which is not allowed here");
        return NULL;
    }
    char *key = xasprintf("%s\n%s\n%s\n%s\n%s", request.path, or_empty(request.time_unit),
                          or_empty(request.position_unit), or_empty(request.time_column),
                          or_empty(request.position_column));
    for (size_t i = 0; i < program->recording_count; i++) {
        if (strcmp(program->recordings[i].key, key) == 0) {
            free(key);
            return program->recordings[i].recording;
        }
    }
    request.named_in = checker->source->file;
    request.context = checker->source->context;
    struct recording *recording = checker->source->load(&request, checker->problem);
    if (recording)
        *ARRAY_APPEND(program->recordings, program->recording_count) = (struct loaded){key, recording};
    else
        free(key);
    return recording;
}

static bool close_block(struct checker *checker)
{
    struct program *program = checker->program;
    if (!checker->depth)
        return problem_set(checker->problem, "this \"end\" has no \"repeat\"; remove it, or add one above");
    const struct block *block = &checker->blocks[checker->depth--];
    struct step *start = &program->steps[block->start];
    start->end = (uint32_t)program->step_count - 1;
    checker->blocks[checker->depth].takes_time |= block->takes_time;
    if (!block->is_endless || block->takes_time)
        return true;
    problem_set(checker->problem,
                "this \"repeat\" would never end, and no time passes in it; add a count or a wait");
    return problem_locate(checker->problem, program->file, start->line);
}

static bool add_step(struct checker *checker, const struct command *command, size_t offset, unsigned line)
{
    struct program *program = checker->program;
    struct step *step = ARRAY_APPEND(program->steps, program->step_count);
    *step = (struct step){.offset = (uint32_t)offset, .line = line};
    enum verb verb = command->verb;
    if (verb == VERB_QUIT || verb == VERB_WAIT_UNTIL || (verb == VERB_WAIT && command->time))
        checker->blocks[checker->depth].takes_time = true;
    if (verb == VERB_REPEAT && checker->depth == NESTING_MAX)
        return problem_set(checker->problem, "\"repeat\" is nested too deep: the limit is %d", NESTING_MAX);
    if (verb == VERB_REPEAT)
        checker->blocks[++checker->depth] =
            (struct block){program->step_count - 1, command->count == UINT64_MAX, false};
    if (verb == VERB_MOVE && command->motion.kind == MOTION_PLAY)
        return (step->recording = load(checker, command->request)) != NULL;
    return verb != VERB_END || close_block(checker);
}

struct program *program_parse(struct rig *rig, const struct program_source *source, struct problem *problem)
{
    struct program *program = xcalloc(1, sizeof *program);
    *program = (struct program){.text = xstrdup(source->text), .file = xstrdup(source->file)};
    struct checker checker = {.source = source, .program = program, .problem = problem};
    struct command *command = xcalloc(1, sizeof *command);
    unsigned line = source->first_line;
    bool good = true;
    for (const char *at = program->text; good && *at; line++) {
        good = (command_parse(rig, at, command, problem) &&
                (command->verb == VERB_NONE ||
                 add_step(&checker, command, (size_t)(at - program->text), line))) ||
               problem_locate(problem, source->file, line);
        at += strcspn(at, "\n");
        at += *at == '\n';
    }
    if (good && checker.depth) {
        problem_set(problem, "this \"repeat\" has no \"end\"; add one after the commands to repeat");
        good =
            problem_locate(problem, source->file, program->steps[checker.blocks[checker.depth].start].line);
    }
    command_clear(command);
    free(command);
    if (good)
        return program;
    program_free(program);
    return NULL;
}
