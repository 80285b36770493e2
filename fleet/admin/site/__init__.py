"""The admin site itself: login, sidebar, dashboard, users and system health."""
