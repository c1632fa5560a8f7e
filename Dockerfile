FROM python:3.12-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    GLOSA_DATA_DIR=/data

WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY glosa_core glosa_core
COPY worker worker
COPY service service
# The versions are pinned in constraints.txt.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir -c constraints.txt '.[orbit]' \
    && useradd --uid 10001 --create-home glosa \
    && install -d -o glosa -g glosa -m 700 /data /backups

USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]

CMD ["glosa", "serve", "--host", "0.0.0.0"]
