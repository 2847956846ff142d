web: python -m spinlab serve --address 0.0.0.0 --port $PORT --no-browser
