/* The list of classes, and what their tables share. */
#include <strings.h>

#include "base/alloc.h"
#include "device/class.h"
#include "device/drive/drive.h"
#include "device/encoder/encoder.h"
#include "device/io/io.h"

const struct device_class *class_at(size_t number)
{
    static const struct device_class *(*const classes[])(void) = {
        class_plain,
        encoder_class,
        drive_class,
        io_class,
    };
    return number < COUNT_OF(classes) ? classes[number]() : NULL;
}

const struct device_class *class_find(const char *name, struct problem *problem)
{
    for (size_t i = 0; class_at(i); i++)
        if (strcasecmp(class_at(i)->name, name) == 0)
            return class_at(i);
    struct strbuf names = {0};
    for (size_t i = 0; class_at(i); i++)
        strbuf_addf(&names, "%s%s", !i ? "" : class_at(i + 1) ? ", " : " and ", class_at(i)->name);
    problem_set(problem, "there is no class \"%.80s\"; the classes are %s", name, strbuf_text(&names));
    strbuf_free(&names);
    return NULL;
}

const struct device_class *class_recognise(const struct profile *profile)
{
    if (profile->device_class->fits && profile->device_class->fits(profile))
        return profile->device_class;
    const struct entry *type = dictionary_find(profile->dictionary, INDEX_DEVICE_TYPE, 0);
    uint16_t standard = type ? (uint16_t)type->factory.bits : 0;
    for (size_t i = 0; class_at(i); i++)
        if (class_at(i)->fits && (!standard || standard == class_at(i)->standard) &&
            class_at(i)->fits(profile))
            return class_at(i);
    return NULL;
}

const struct device_class *class_plain(void)
{
    static const struct device_class plain = {.name = "plain", .noun = "a plain CANopen node"};
    return &plain;
}

/* Older profiles have no key `class`. If one names no encoder family, finishing makes it a plain node. */
const struct device_class *class_default(void)
{
    return encoder_class();
}

const struct class_role *class_role_of(const struct profile *profile, const struct entry *entry)
{
    static const struct class_role none = {0};
    bool has_role = entry->application_role >= CLASS_ROLE_FIRST;
    return has_role ? &profile->device_class->roles[entry->application_role] : &none;
}

void class_bind_standard(const struct class_binding *bindings, size_t count, const struct object *object,
                         struct entry *entry)
{
    if (entry->same_as || entry->role || !type_is_integer(entry->type))
        return;
    for (size_t i = 0; i < count && !entry->application_role; i++) {
        int sub = bindings[i].sub;
        bool fits = sub == SUB_PLAIN ? entry->sub == 0 && object->entry_count == 1
                    : sub == SUB_ANY ? entry->sub != 0
                                     : entry->sub == sub;
        if (bindings[i].index == entry->index && fits)
            entry->application_role = bindings[i].role;
    }
}
