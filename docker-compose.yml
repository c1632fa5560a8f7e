# docker compose up --build --scale worker=4
# Settings go in a file named glosa.env beside this one; docs/settings.md lists them.
name: glosa

x-glosa: &glosa
  build: .
  # A later file overrules an earlier one, and `environment` would overrule both.
  env_file:
    - compose.defaults.env
    # This works too, but Compose also reads it for itself, and prints what follows a $.
    - {path: .env, required: false, format: raw}
    # Raw, or a $ in a key or a password would be taken for a variable.
    - &settings {path: glosa.env, required: false, format: raw}
  depends_on:
    redis:
      condition: service_healthy
  # Only so that they see when its disk fills up.
  volumes:
    - &store store:/store:ro
  init: true
  restart: unless-stopped
  stop_grace_period: 20s

services:
  api:
    <<: *glosa
    command: ["glosa", "api", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"
    # docker compose exec api glosa backup /backups/glosa.backup
    volumes:
      - backups:/backups
      - *store

  worker:
    <<: *glosa
    command: ["glosa", "worker", "--probe-port", "8000"]

  redis:
    image: redis:7.2-alpine
    env_file:
      - *settings
    # The cap comes from glosa.env, or else from .env.
    command:
      - sh
      - -c
      - >-
        cap=$$(echo "$${GLOSA_STORE_MEMORY_BYTES:-${GLOSA_STORE_MEMORY_BYTES:-0}}" | tr -d "\"'");
        exec docker-entrypoint.sh redis-server --appendonly yes --appendfsync always
        --maxmemory "$$cap" --maxmemory-policy noeviction
    volumes:
      - store:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 60
    restart: unless-stopped

volumes:
  backups:
  store:
