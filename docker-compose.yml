# docker compose up --build --scale worker=4
# Settings go in a file named .env beside this one; docs/settings.md lists them.
name: glosa

x-glosa: &glosa
  build: .
  env_file:
    - path: .env
      required: false
  environment:
    GLOSA_REDIS_URL: redis://redis:6379/0
    # Safe only while the port below is published on loopback. GLOSA_API_KEYS overrules it.
    GLOSA_ALLOW_ANONYMOUS: "true"
  depends_on:
    redis:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 20s

services:
  api:
    <<: *glosa
    command: ["glosa", "api", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *glosa
    command: ["glosa", "worker"]
    # The image's check is for the API; its /readyz says whether a worker is up.
    healthcheck:
      disable: true

  redis:
    image: redis:7.2-alpine
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    volumes:
      - store:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 60
    restart: unless-stopped

volumes:
  store:
