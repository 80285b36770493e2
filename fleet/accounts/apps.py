from django.apps import AppConfig, apps
from django.contrib.auth.signals import user_logged_in
from django.db.models.signals import post_migrate


class AccountsConfig(AppConfig):
    name = "fleet.accounts"

    def ready(self) -> None:
        from fleet.accounts.attempts import note_last_login
        from fleet.accounts.roles import set_up_roles

        user_logged_in.disconnect(dispatch_uid="update_last_login")
        user_logged_in.connect(note_last_login)
        # The signal is sent only for apps that have models.
        post_migrate.connect(set_up_roles, sender=apps.get_app_config("records"))
