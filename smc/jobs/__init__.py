"""The life of a job: admission, submission, its stored input and result, and recovery."""
