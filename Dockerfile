FROM python:3.11-slim-bookworm

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && useradd --uid 10001 --create-home trialbandit

USER 10001
WORKDIR /home/trialbandit
# A new volume takes its owner from the image's folder, and is root's if there is none.
RUN mkdir -p .cache/trialbandit .local/share/trialbandit
EXPOSE 8000
ENTRYPOINT ["trialbandit"]
CMD ["serve", "--host", "0.0.0.0"]
