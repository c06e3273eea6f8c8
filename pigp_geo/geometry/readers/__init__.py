"""One reader a family of formats. They run in the child process, so each imports only what it needs."""
