"""The one way to write records. The logbook, the admin, the API and imports all come through here.

| Module | Job |
|---|---|
| `adding`, `entries` | Record the events of one form or request, once |
| `batches` | Record the rows of an import, while others go on writing |
| `jobs` | Which events belong together |
| `correcting`, `reassigning`, `voiding` | Correct a job; move it to the right part; void it |
| `merging`, `undoing` | Make one of two components or assets; undo an import |
| `source_rows` | Know the rows of an import again, whatever has become of their records |
| `screens` | Keep a form from being saved twice, or over another's change |
| `writing`, `forms` | Save or delete one record, such as an asset or an edited event |
| `replay` | Turn rows into a draft of records, among those that are stored |
| `checks`, `wording` | What is valid but unlikely, and how it is put to each door |
| `storage` | Write a draft with its change history, and note which results become stale |
"""
