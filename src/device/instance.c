#include "device/instance.h"

static void emcy_data(void *context, uint8_t error_register, uint8_t data[EMCY_DATA_BYTES])
{
    errors_emcy_data(context, error_register, data);
}

void instance_init(struct instance *instance, struct class_setup setup)
{
    static const struct application only_errors = {.emcy_data = emcy_data};
    const struct device_class *device_class = setup.profile->device_class;
    *instance = (struct instance){.device_class = device_class};
    errors_init(&instance->errors, setup.profile, setup.node);
    setup.errors = &instance->errors;
    instance->state = device_class->create ? device_class->create(&setup) : NULL;
    instance->errors.class_state = instance->state;
    if (device_class->application)
        node_attach(setup.node, device_class->application, instance->state);
    else
        node_attach(setup.node, &only_errors, &instance->errors);
}

void instance_clear(struct instance *instance)
{
    if (instance->state)
        instance->device_class->destroy(instance->state);
    instance->state = NULL;
}

void instance_run(struct instance *instance, nanos now)
{
    if (instance->errors.deadline <= now)
        errors_run(&instance->errors, now);
    if (instance->device_class->run)
        instance->device_class->run(instance->state, now);
}

void instance_moved(struct instance *instance, nanos now)
{
    if (instance->device_class->moved)
        instance->device_class->moved(instance->state, now);
    errors_recheck(&instance->errors);
    node_values_changed(instance->errors.node, now);
}

void instance_inject_error(struct instance *instance, nanos now, size_t error, bool active)
{
    errors_inject(&instance->errors, error, active);
    instance_moved(instance, now);
}

nanos instance_next_change(const struct instance *instance, const struct entry *entry, nanos now)
{
    const struct application *application = instance->device_class->application;
    if (!entry->application_role || !application || !application->next_change_of)
        return NEVER;
    return application->next_change_of(instance->state, entry, now);
}
