/* Evaluates a condition, says why it does not hold, and works out when that can next change. */
#include "script/condition.h"

#include "can/candump.h"
#include "rig/program_faults.h"
#include "rig/violations.h"
#include "script/terminal_words.h"
#include "script/time_text.h"

/* Each term's parts come before it, so one pass from the front evaluates all the terms. */
enum {
    TERMS_MAX = CONDITION_PARTS_MAX * (CONDITION_DEPTH_MAX + 2),
};

size_t condition_operand_count(const struct condition *condition)
{
    return 2 * condition->count;
}

const struct operand *condition_operand(const struct condition *condition, size_t place)
{
    const struct term *term = &condition->terms[place / 2];
    return place % 2 ? &term->comparison.other : &term->subject;
}

static const struct seen_frame *find_passing(const struct frame_pattern *pattern,
                                             const struct evaluation *evaluation)
{
    const struct last_frames *last = rig_last_frames(evaluation->moment.rig);
    for (uint64_t serial = evaluation->passing_above; serial < evaluation->passing_until;) {
        const struct bus *bus;
        const struct seen_frame *seen = last_frames_next(last, evaluation->moment.now, serial, &bus);
        if (!seen || seen->serial > evaluation->passing_until)
            break;
        if (pattern_matches(pattern, bus, &seen->frame))
            return seen;
        serial = seen->serial;
    }
    return NULL;
}

/* A term must hold for all its nodes. Returns the place of the first node that fails it, or the node count.
 */
static size_t first_to_fail(const struct term *term, const struct moment *moment)
{
    const struct operand *subject = &term->subject;
    size_t place = 0;
    while (place < operand_count(subject) &&
           (term->kind == TERM_STATE ? node_state(device_node(subject->nodes.items[place])) == term->state
                                     : comparison_holds(subject, place, &term->comparison, moment)))
        place++;
    return place;
}

static bool term_holds(const struct term *term, const bool holds[], const struct evaluation *evaluation)
{
    switch (term->kind) {
    case TERM_NOT:
        return !holds[term->first];
    case TERM_AND:
        return holds[term->first] && holds[term->second];
    case TERM_OR:
        return holds[term->first] || holds[term->second];
    case TERM_FRAME:
        return find_passing(&term->pattern, evaluation);
    case TERM_PLANT:
        return plant_term_holds(&term->plant, term->subject.shaft, evaluation->moment.now);
    case TERM_PROGRAM_ENDED:
        return program_state(evaluation->moment.rig) != PROGRAM_STATE_RUNNING;
    case TERM_PROGRAM_CRASHED:
        return program_state(evaluation->moment.rig) == PROGRAM_STATE_CRASHED;
    case TERM_STOPPED:
        return shaft_rests_at(rig_shaft_kinematics(term->subject.shaft)) <= evaluation->moment.now;
    default:
        return first_to_fail(term, &evaluation->moment) == operand_count(&term->subject);
    }
}

static bool evaluate_terms(const struct condition *condition, const struct evaluation *evaluation,
                           bool holds[TERMS_MAX])
{
    bool whole = true;
    for (size_t i = 0; i < condition->count; i++)
        whole = holds[i] = term_holds(&condition->terms[i], holds, evaluation);
    return whole;
}

bool condition_holds(const struct condition *condition, const struct evaluation *evaluation)
{
    bool holds[TERMS_MAX];
    return evaluate_terms(condition, evaluation, holds);
}

/* Appends "run is 1", or why there is no value. Returns whether there is one. */
static bool add_sample(const struct operand *operand, size_t place, const struct moment *moment,
                       const char *verb, bool is_linear, struct strbuf *out)
{
    struct sample sample;
    operand_name(operand, place, out);
    strbuf_add(out, " ");
    if (!sample_read(operand, place, moment, &sample, out))
        return false;
    struct strbuf text = {0};
    sample_format(operand, &sample, is_linear, &text);
    strbuf_addf(out, "%s %.200s", verb, strbuf_text(&text));
    strbuf_free(&text);
    return true;
}

/* Appends the words between a value and the right side. A comparison that `holds` stands under a `not`. */
static void add_contrast(const struct term_comparison *comparison, bool holds, struct strbuf *out)
{
    if (!holds)
        strbuf_addf(out, ", not %s ", comparison->relation);
    else if (comparison->outcomes == OUTCOME_EQUAL)
        strbuf_add(out, ", but must not be ");
    else if (comparison->outcomes == (OUTCOME_LESS | OUTCOME_GREATER))
        strbuf_add(out, ", but must be ");
    else
        strbuf_addf(out, ", but must not be %s ", comparison->relation);
}

static const char *verb_of(enum wording wording)
{
    return wording == WORDING_STILL ? "is still" : "is";
}

static void explain_comparison(const struct term *term, size_t place, const struct moment *moment, bool holds,
                               enum wording wording, struct strbuf *out)
{
    const struct term_comparison *comparison = &term->comparison;
    if (!add_sample(&term->subject, place, moment, verb_of(wording), comparison->is_linear, out))
        return;
    if (wording == WORDING_CONTRAST) {
        add_contrast(comparison, holds, out);
        if (comparison->literal)
            strbuf_addf(out, "%.200s", comparison->literal);
        else
            operand_name(&comparison->other, 0, out);
        if (comparison->tolerance_text)
            strbuf_addf(out, " +- %.80s", comparison->tolerance_text);
    }
    if (!comparison->literal) {
        strbuf_add(out, " (");
        add_sample(&comparison->other, 0, moment, "is", false, out);
        strbuf_add(out, ")");
    }
    const char *reason =
        term->subject.kind == OPERAND_REFUSALS ? device_last_refusal(term->subject.nodes.items[place]) : NULL;
    if (reason)
        strbuf_addf(out, " (the last: %s)", reason);
    const struct violation *violation = term->subject.kind == OPERAND_VIOLATIONS
                                            ? bus_last_violation(term->subject.bus, term->subject.rule)
                                            : NULL;
    if (violation) {
        strbuf_add(out, " (the last: ");
        violation_describe(violation, out);
        strbuf_add(out, ")");
    }
}

static void explain_frame(const struct frame_pattern *pattern, const struct evaluation *evaluation,
                          struct strbuf *out)
{
    const struct seen_frame *seen = find_passing(pattern, evaluation);
    if (seen) {
        strbuf_addf(out, "frame %s has come", candump_text(&seen->frame).text);
        return;
    }
    strbuf_addf(out, "no frame %s has come", pattern->text);
    struct seen_frame last = last_frames_find(rig_last_frames(evaluation->moment.rig), pattern->bus,
                                              pattern->frame.id, UINT64_MAX);
    if (last.serial && pattern_lacks_star(pattern, &last.frame))
        strbuf_addf(out, " (%s is longer; a last * takes any rest)", candump_text(&last.frame).text);
}

static void explain_standstill(const struct rig_shaft *shaft, bool holds, nanos now, struct strbuf *out)
{
    struct shaft *kinematics = rig_shaft_kinematics(shaft);
    strbuf_addf(out, "shaft %s has %sstopped; it is at %.4f rev", rig_shaft_name(shaft), holds ? "" : "not ",
                real_to_double(shaft_position(kinematics, now)));
    if (!holds)
        strbuf_addf(out, ", with %.1f rpm", real_to_double(shaft_speed(kinematics, now)) * 60);
}

/* Says how one part makes the condition false. If the part `holds`, it stands under a `not`. */
static void explain_part(const struct term *term, bool holds, const struct evaluation *evaluation,
                         enum wording wording, struct strbuf *out)
{
    const struct moment *moment = &evaluation->moment;
    static const char *const program_states[] = {[PROGRAM_STATE_RUNNING] = "is still running",
                                                 [PROGRAM_STATE_EXITED] = "has exited",
                                                 [PROGRAM_STATE_CRASHED] = "has crashed"};
    size_t place = !holds && (term->kind == TERM_COMPARISON || term->kind == TERM_STATE)
                       ? first_to_fail(term, moment)
                       : 0;
    if (term->kind == TERM_FRAME) {
        explain_frame(&term->pattern, evaluation, out);
    } else if (term->kind == TERM_PLANT) {
        plant_term_explain(&term->plant, term->subject.shaft, moment->now, out);
    } else if (term->kind == TERM_PROGRAM_ENDED || term->kind == TERM_PROGRAM_CRASHED) {
        strbuf_addf(out, "the program %s", program_states[program_state(moment->rig)]);
    } else if (term->kind == TERM_STOPPED) {
        explain_standstill(term->subject.shaft, holds, moment->now, out);
    } else if (term->kind == TERM_COMPARISON && term->comparison.is_implied) {
        terminal_explain(term->subject.nodes.items[place], moment->now, term->subject.terminal, out);
    } else if (term->kind == TERM_COMPARISON) {
        explain_comparison(term, place, moment, holds, wording, out);
    } else {
        const struct device *device = term->subject.nodes.items[place];
        strbuf_addf(out, "node %s %s %s", device_name(device), verb_of(wording),
                    nmt_state_name(node_state(device_node(device))));
        if (!holds && wording == WORDING_CONTRAST)
            strbuf_addf(out, ", not %s", nmt_state_name(term->state));
    }
}

void condition_explain(const struct condition *condition, const struct evaluation *evaluation,
                       enum wording wording, struct strbuf *out)
{
    bool holds[TERMS_MAX] = {false};
    bool is_cause[TERMS_MAX] = {false};
    evaluate_terms(condition, evaluation, holds);
    /* An `and` or an `or` is explained by those of its parts that have the same result as the whole. */
    is_cause[condition->count - 1] = true;
    for (size_t i = condition->count; i--;) {
        const struct term *term = &condition->terms[i];
        if (!is_cause[i] || term->kind < TERM_NOT)
            continue;
        is_cause[term->first] = term->kind == TERM_NOT || holds[term->first] == holds[i];
        is_cause[term->second] = term->kind == TERM_NOT || holds[term->second] == holds[i];
    }
    size_t start = out->length;
    for (size_t i = 0; i < condition->count; i++) {
        if (!is_cause[i] || condition->terms[i].kind >= TERM_NOT)
            continue;
        strbuf_add(out, out->length > start ? ", and " : "");
        explain_part(&condition->terms[i], holds[i], evaluation, wording, out);
    }
}

/* Returns the signal whose frame becomes too old first, and when. */
static const struct operand *first_to_expire(const struct condition *condition, const struct moment *moment,
                                             nanos *expiry)
{
    const struct operand *first = NULL;
    *expiry = NEVER;
    for (size_t i = 0; condition->has_timeouts && i < condition_operand_count(condition); i++) {
        const struct operand *operand = condition_operand(condition, i);
        nanos time = sample_expiry(operand, moment);
        first = time < *expiry ? operand : first;
        *expiry = earlier(*expiry, time);
    }
    return first;
}

nanos condition_expiry(const struct condition *condition, const struct moment *moment)
{
    nanos expiry;
    first_to_expire(condition, moment, &expiry);
    return expiry;
}

bool condition_has_timed_out(const struct condition *condition, const struct moment *moment,
                             struct strbuf *out)
{
    nanos expiry;
    const struct operand *signal = first_to_expire(condition, moment, &expiry);
    if (!signal || expiry > moment->now)
        return false;
    strbuf_addf(out, "%s has timed out: no frame ", signal->signal);
    frame_field_format_id(signal->field.frame_id, out);
    strbuf_addf(out, " has come for more than %s", time_text(signal->timeout).text);
    return true;
}

/* One true part decides an `or`, and one false part an `and`. That part must change before the whole can. */
static nanos next_change_of_pair(const struct term *term, const bool holds[], const nanos changes[])
{
    bool settling = term->kind == TERM_OR;
    bool first_settles = holds[term->first] == settling;
    bool second_settles = holds[term->second] == settling;
    if (!first_settles && !second_settles)
        return earlier(changes[term->first], changes[term->second]);
    return later(first_settles ? changes[term->first] : 0, second_settles ? changes[term->second] : 0);
}

nanos condition_next_change(const struct condition *condition, const struct moment *moment)
{
    bool holds[TERMS_MAX] = {false};
    nanos changes[TERMS_MAX];
    nanos change = NEVER;
    if (condition->count > 1)
        evaluate_terms(condition, &(struct evaluation){.moment = *moment}, holds);
    for (size_t i = 0; i < condition->count; i++) {
        const struct term *term = &condition->terms[i];
        change = NEVER;
        if (term->kind == TERM_COMPARISON)
            change = comparison_next_change(&term->subject, &term->comparison, moment);
        else if (term->kind == TERM_PLANT)
            change = plant_term_next_change(&term->plant, term->subject.shaft, moment->now);
        else if (term->kind == TERM_STOPPED &&
                 shaft_rests_at(rig_shaft_kinematics(term->subject.shaft)) > moment->now)
            change = shaft_rests_at(rig_shaft_kinematics(term->subject.shaft));
        else if (term->kind >= TERM_NOT)
            change =
                term->kind == TERM_NOT ? changes[term->first] : next_change_of_pair(term, holds, changes);
        changes[i] = change;
    }
    return change;
}

bool condition_depends_on_frame(const struct condition *condition, const struct bus *bus,
                                const struct frame *frame)
{
    for (size_t i = 0; i < condition->count; i++) {
        const struct term *term = &condition->terms[i];
        if (term->kind == TERM_FRAME ? pattern_matches(&term->pattern, bus, frame)
                                     : sample_depends_on_frame(&term->subject, bus, frame) ||
                                           sample_depends_on_frame(&term->comparison.other, bus, frame))
            return true;
    }
    return false;
}

bool condition_depends_on_node(const struct condition *condition, const struct device *device)
{
    for (size_t i = 0; i < condition->count; i++) {
        const struct term *term = &condition->terms[i];
        if (term->kind == TERM_COMPARISON && (sample_depends_on_node(&term->subject, device) ||
                                              sample_depends_on_node(&term->comparison.other, device)))
            return true;
    }
    return false;
}
