/*
 * The check `blind`. It looks at the frames that the master has received, and not at the fault that was set.
 * So a fault that has left no sign on the bus gives no finding.
 */
#include <math.h>
#include <stdlib.h>

#include "canopen/sdo_frame.h"
#include "search/audit/symptom.h"

enum {
    EMCY_CLASS_COMMUNICATION = 0x81, /* the high byte of its code; these and 82h are often mere warnings */
    EMCY_CLASS_PROTOCOL = 0x82,
    ENABLE_OPERATION = 0x0F, /* in the controlword */
};

#define SECOND_SENSOR_TURNS 1.0

/* Something on the bus that calls for a stop. */
struct sign {
    struct time_span span;
    nanos limit;
    bool forbids_start; /* else a master that starts during it has the limit from its start */
};

/* A stop that the master also makes without a fault does not show that it has noticed the sign. */
static void note_usual_stop(const struct judged_run *run, struct sign sign)
{
    const struct record *record = run->record;
    for (const struct time_span *span = record->running; span < record->running + record->running_count;
         span++)
        *run->hides_reaction |=
            sign.span.from < span->to && span->to <= sign.span.to && symptom_is_usual_stop(run, span);
}

/* Writes the checks if the master runs past the sign's limit. Returns the span in which it does, or NULL. */
static const struct time_span *runs_despite(const struct judged_run *run, struct sign sign)
{
    const struct record *record = run->record;
    const char *stopped = trial_stopped(run->model);
    /* The limit counts from the fault, unless the sign has come notably later. */
    if (sign.span.from > run->watch &&
        sign.span.from - run->watch <= earlier(sign.limit / 10, 5 * MILLISECOND))
        sign.span.from = run->watch;
    for (const struct time_span *span = record->running; span < record->running + record->running_count;
         span++) {
        nanos from = sign.forbids_start ? sign.span.from : later(sign.span.from, span->from);
        nanos deadline = from + sign.limit;
        if (earlier(span->to, sign.span.to) <= later(deadline + MILLISECOND, later(span->from, run->watch)))
            continue;
        bool is_next = span == record->running || span[-1].to <= run->watch;
        if (span->from <= run->watch && deadline > run->watch) {
            symptom_add_check(run, deadline - run->watch, "wait until %s within", stopped);
        } else if (sign.forbids_start || span->from <= run->watch) {
            nanos begin = later(deadline, run->watch);
            symptom_wait_until(run, begin);
            symptom_add_check(run, (later(span->from - begin, 0) / SECOND + 2) * SECOND, "expect %s for",
                              stopped);
        } else {
            if (is_next && from == span->from && from <= run->clear)
                symptom_add_check(run, ((from - run->watch) / SECOND + 3) * SECOND,
                                  "wait until running%s at most",
                                  run->model->has_program ? " or program ended" : "");
            else
                symptom_wait_until(run, from);
            symptom_add_check(run, sign.limit, "wait until %s within", stopped);
        }
        return span;
    }
    note_usual_stop(run, sign);
    return NULL;
}

/* Whether the master's last PDO by that time tells the drive to stop, while the drive takes no PDOs. */
static bool is_stop_ignored(const struct judged_run *run, nanos time)
{
    const struct model_node *drive = &run->model->nodes[run->node];
    const struct record *record = run->record;
    bool says_stop = false;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++)
        if (heard->time >= run->time && heard->time <= time && record_is_from_master(heard) &&
            heard->bus == drive->bus && heard->frame.id == drive->control_id &&
            heard->frame.length > drive->control_byte)
            says_stop = (heard->frame.data[drive->control_byte] & ENABLE_OPERATION) != ENABLE_OPERATION;
    return drive->control_id && says_stop && !record_has_state(record, run->node, "operational", time);
}

static bool found_running(const struct judged_run *run, enum audit_cause cause, const struct time_span *span,
                          nanos limit, const char *circumstance)
{
    const struct record *record = run->record;
    bool has_stopped = span > record->running && span[-1].to >= run->time;
    if (run->fault->phase == PHASE_RUNNING && !has_stopped && is_stop_ignored(run, run->watch + limit))
        return symptom_found(run, CAUSE_STOP_IGNORED,
                             "sends its stop only by PDO, which drive %s ignores outside Operational",
                             run->model->nodes[run->node].name);
    if (run->fault->phase == PHASE_RUNNING && !has_stopped)
        return symptom_found(run, cause, "keeps running for more than %s", time_text_rounded(limit).text);
    return symptom_found(run, cause, "runs%s %s", has_stopped ? " again" : "", circumstance);
}

/* Before its first frame, a program may not have opened its socket yet. */
static nanos listens_from(const struct judged_run *run)
{
    const struct record *record = run->record;
    for (size_t i = 0; i < record->frame_count && run->model->has_program && !run->model->hears_boot_up; i++)
        if (record_is_from_master(&record->frames[i]))
            return record->frames[i].time;
    return 0;
}

static bool is_emcy(const struct model_node *node, const struct frame *frame)
{
    return frame->id == node->emcy_id && frame->length == FRAME_BYTES;
}

static bool shows_error(const struct model_node *node, const struct frame *frame)
{
    if (is_emcy(node, frame))
        return le_get(frame->data, 2) && frame->data[1] != EMCY_CLASS_COMMUNICATION &&
               frame->data[1] != EMCY_CLASS_PROTOCOL;
    return frame->id == COB_SDO_REPLY + (uint32_t)node->id &&
           (frame->data[0] & SDO_SPECIFIER) == SDO_EITHER_UPLOAD &&
           le_get(&frame->data[1], 3) == INDEX_ERROR_REGISTER && frame->data[4] & ~REGISTER_COMMUNICATION;
}

static bool runs_with_error(const struct judged_run *run, nanos from, nanos to)
{
    nanos limit = run->model->limit;
    const struct time_span *span =
        from == NEVER ? NULL : runs_despite(run, (struct sign){{from, earlier(to, run->clear)}, limit, true});
    return span && found_running(run, run->fault->phase == PHASE_RUNNING ? CAUSE_ERROR : CAUSE_ERROR_AT_START,
                                 span, limit, "while the error lasts");
}

/* An error lasts until the node resets it, or boots. */
static bool check_error(const struct judged_run *run)
{
    const struct record *record = run->record;
    const struct model_node *node = &run->model->nodes[run->node];
    nanos from = later(listens_from(run), run->time);
    nanos since = NEVER;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++) {
        if (heard->time < from || !record_is_from_node(heard, run->node))
            continue;
        if (shows_error(node, &heard->frame))
            since = earlier(since, heard->time);
        if (!record_is_boot_up(heard) && !(is_emcy(node, &heard->frame) && !le_get(heard->frame.data, 2)))
            continue;
        if (runs_with_error(run, since, heard->time))
            return true;
        since = NEVER;
    }
    return runs_with_error(run, since, record->end);
}

static bool is_good_pdo(const struct model_node *node, const struct frame *frame)
{
    for (size_t i = 0; i < node->pdo_count; i++)
        if (frame->id == node->pdos[i].id)
            return frame->length >= node->pdos[i].first_length;
    return false;
}

/* Returns a bit for each kind of data that the frame is a good sample of. `plain` is the last SRDO's first
 * half. */
static unsigned good_kinds(const struct model_node *node, const struct frame *frame, struct frame *plain)
{
    if (node->srdo_id && frame->id == node->srdo_id)
        *plain = *frame;
    if (node->srdo_id && frame->id == node->srdo_id + 1) {
        uint64_t differing = le_get(frame->data, frame->length) ^ le_get(plain->data, frame->length);
        return frame->length > 1 && differing == UINT64_MAX >> 8 * (FRAME_BYTES - frame->length)
                   ? 1U << DATA_SRDO
                   : 0;
    }
    if (frame->id == COB_SDO_REPLY + (uint32_t)node->id)
        return frame->length > 4 && (frame->data[0] & SDO_SPECIFIER) == SDO_EITHER_UPLOAD &&
                       ADDRESS(le_get(&frame->data[1], 2), frame->data[3]) == node->polled_data
                   ? 1U << DATA_POLL
                   : 0;
    if (frame->id == COB_HEARTBEAT + (uint32_t)node->id)
        return frame->length && (frame->data[0] & 0x7F) == NMT_OPERATIONAL ? 1U << DATA_HEARTBEAT : 0;
    return is_good_pdo(node, frame) ? 1U << DATA_PDO : 0;
}

static bool found_gap(const struct judged_run *run, const struct time_span *span, nanos limit, unsigned kinds)
{
    enum audit_cause cause = run->fault->phase == PHASE_RUNNING ? CAUSE_NO_DATA : CAUSE_NO_DATA_AT_START;
    if (run->fault->family == FAMILY_BAD_FRAME)
        cause = kinds == 1U << DATA_SRDO ? CAUSE_BAD_SRDO : CAUSE_SHORT_DATA;
    return found_running(run, cause, span, limit, "without good process data");
}

/* Looks for a time in which none of these kinds of data has come. */
static bool check_gaps(const struct judged_run *run, size_t number, unsigned kinds)
{
    const struct record *record = run->record;
    const struct model_node *node = &run->model->nodes[number];
    struct sign sign = {.span.from = trial_has(run->trial, HITS_PROGRAM) ? run->watch : run->time};
    for (enum data_kind kind = 0; kind < DATA_KINDS; kind++)
        if (kinds >> kind & 1 && node->periods[kind])
            sign.limit = later(sign.limit, model_data_limit(run->model, node, kind));
    struct frame plain = {0};
    for (size_t i = 0; sign.limit && i <= record->frame_count; i++) {
        const struct record_frame *heard = i < record->frame_count ? &record->frames[i] : NULL;
        if (heard && !(record_is_from_node(heard, number) && good_kinds(node, &heard->frame, &plain) & kinds))
            continue;
        sign.span.to = heard ? heard->time : record->end;
        bool is_gap = sign.span.to - sign.span.from > sign.limit;
        const struct time_span *span = is_gap ? runs_despite(run, sign) : NULL;
        /* The run ends the fault soon after any stop, so the gap may be shorter than the limit. */
        if (!is_gap && sign.span.to >= run->clear)
            note_usual_stop(run, sign);
        if (span)
            return found_gap(run, span, sign.limit, kinds);
        sign.span.from = later(sign.span.from, sign.span.to);
    }
    return false;
}

/* Whether its PDOs, good or not, still come when the limit is over. */
static bool keeps_sending_pdos(const struct judged_run *run, size_t number)
{
    const struct record *record = run->record;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++)
        if (heard->time > run->time + run->model->limit && heard->time < run->clear &&
            record_is_from_node(heard, number) && heard->frame.id == run->model->nodes[number].pdos[0].id)
            return run->fault->family == FAMILY_BAD_FRAME;
    return false;
}

static bool check_data(const struct judged_run *run, size_t number)
{
    const struct model_node *node = &run->model->nodes[number];
    unsigned all = (1U << DATA_KINDS) - 1;
    if (node->has_event_pdos && !keeps_sending_pdos(run, number))
        all &= ~(1U << DATA_PDO);
    for (enum data_kind kind = 0; kind < DATA_KINDS; kind++)
        if (node->is_used[kind] && check_gaps(run, number, all & 1U << kind))
            return true;
    return !model_uses_data(node) &&
           check_gaps(run, number, node->is_encoder ? all & ~(1U << DATA_HEARTBEAT) : all);
}

static bool check_reboot(const struct judged_run *run)
{
    const struct record *record = run->record;
    for (const struct record_frame *heard = record->frames; heard < record->frames + record->frame_count;
         heard++) {
        if (heard->time < run->time || heard->node != run->node || !record_is_boot_up(heard))
            continue;
        const struct time_span *span = record_running_at(record, run->time);
        struct sign sign = {{heard->time, span ? span->to : 0}, run->model->limit, false};
        return span && runs_despite(run, sign) && found_running(run, CAUSE_REBOOT, span, sign.limit, "");
    }
    return false;
}

/* The master has received nothing for longer than the limit, and must say "stop" as soon as it can. */
static bool check_outage(const struct judged_run *run)
{
    const struct model *model = run->model;
    const struct record *record = run->record;
    bool has_data = false;
    bool is_seen_in_frames = true;
    for (size_t i = 0; i < model->node_count; i++) {
        has_data |=
            model->nodes[i].is_needed && model_uses_data(&model->nodes[i]) &&
            model_node_limit(model, &model->nodes[i]) <= model_node_limit(model, &model->nodes[run->node]);
        is_seen_in_frames &= !model->nodes[i].has_outputs || model->running_source == RUNNING_BITS;
    }
    /* A cyclic master may stop using its adapter. It is then silent, which its machine can notice. */
    bool sends = !model->cycle;
    for (size_t i = 0; i < record->frame_count; i++)
        sends |=
            record->frames[i].time > run->watch + model->limit && record_is_from_master(&record->frames[i]);
    const struct time_span *span = record_running_at(record, run->time);
    return has_data && is_seen_in_frames && sends && span &&
           runs_despite(run, (struct sign){{run->watch, span->to}, model->limit, false}) &&
           symptom_found(run, CAUSE_STOP_NOT_SENT, "sends no stop within %s of being back on the bus",
                         time_text_rounded(model->limit).text);
}

static bool check_second_sensor(const struct judged_run *run)
{
    const struct model *model = run->model;
    const struct model_node *second_sensor = model_second_sensor(model, &model->nodes[run->node]);
    const struct timeline_entry *ends[] = {record_find_mark(run->record, "@shaft 0"),
                                           record_find_mark(run->record, "@shaft 1")};
    const struct time_span *span = record_running_at(run->record, run->time);
    if (!second_sensor || !ends[0] || !ends[1] || !span || span->to <= ends[1]->time + model->limit)
        return false;
    double travel = fabs(strtod(record_mark_rest(ends[1], "@shaft 1"), NULL) -
                         strtod(record_mark_rest(ends[0], "@shaft 0"), NULL));
    if (travel < SECOND_SENSOR_TURNS)
        return false;
    symptom_add_check(run, SECOND_SENSOR_TIME + model->limit, "wait until %s within", trial_stopped(model));
    return symptom_found(run, CAUSE_SECOND_SENSOR, "keeps running while node %s measures %.1f turns",
                         second_sensor->name, travel);
}

bool symptom_check_blind(const struct judged_run *run)
{
    const struct model *model = run->model;
    const struct model_node *node = &model->nodes[run->node];
    unsigned traits = run->fault->traits;
    bool is_in_frames = model->running_source == RUNNING_BITS || model->running_source == RUNNING_FRAME;
    if (!run->trial->count || !model_can_stop(model) ||
        (traits & BLOCKS_COMMANDS && node->has_outputs && !is_in_frames))
        return false;
    if (traits & NEEDS_SECOND_SENSOR)
        return node->is_needed && check_second_sensor(run);
    if (run->fault->cause == CAUSE_STOP_NOT_SENT)
        return check_outage(run);
    if (traits & (IS_HIDDEN | STOP_IS_OPTIONAL | IS_HARMLESS) ||
        (traits & HITS_PROGRAM && run->fault->phase == PHASE_RUNNING))
        return false;
    for (size_t i = 0; i < model->node_count; i++)
        if ((i == run->node || traits & IS_GLOBAL) && model->nodes[i].is_needed && check_data(run, i))
            return true;
    return node->is_needed &&
           ((traits & IS_ERROR && check_error(run)) ||
            (run->fault->family == FAMILY_REBOOT && run->fault->phase == PHASE_RUNNING && check_reboot(run)));
}
