"""What keeps a form on a screen from losing, doubling or overwriting work. docs/editing.md describes the behaviour.

| Module | Job |
|---|---|
| `answers` | A field's value as a browser sends it, and in words |
| `stale_forms` | Merge what a form was opened with, what was sent and what is stored |
| `holding` | Show a form as it was sent, without saving it |
| `keys`, `sent_forms` | Tell a second sending from a new form, and give it the first's outcome |
| `unsent_forms` | Keep what was typed while its user logs in again |
| `phone_pages` | Ask for a login, and show refusals, on pages for a phone |
| `zones` | On whose clock times are shown and typed |

`fleet.config.sending` is the middleware that applies the keys to every form.
"""
