from django.db import migrations, models


def end_outlived_access(apps, schema_editor):
    """Revokes what has outlived a closed account, a last role, or a change of second factor."""
    users = apps.get_model("agencies", "User").objects
    tokens = apps.get_model("knox", "AuthToken").objects
    gone = users.filter(models.Q(is_active=False) | models.Q(is_superuser=False, memberships=None))
    tokens.filter(user__in=gone).delete()
    gone.update(session_stamp="upgraded")
    for factor in apps.get_model("mfa", "Authenticator").objects.filter(type="totp"):
        tokens.filter(user=factor.user_id, created__lte=factor.created_at).delete()
    for entry in apps.get_model("admin", "LogEntry").objects.filter(change_message="Removed two-factor sign-in."):
        tokens.filter(user=entry.object_id, created__lte=entry.action_time).delete()
        users.filter(pk=entry.object_id).update(session_stamp="upgraded")


class Migration(migrations.Migration):
    dependencies = [
        ("agencies", "0001_initial"),
        ("admin", "0003_logentry_add_action_flag_choices"),
        ("knox", "0009_extend_authtoken_field"),
        ("mfa", "0003_authenticator_type_uniq"),
    ]

    operations = [
        migrations.AddField(
            model_name="user",
            name="session_stamp",
            field=models.CharField(default="", editable=False, max_length=32),
        ),
        migrations.RunPython(end_outlived_access, migrations.RunPython.noop),
    ]
