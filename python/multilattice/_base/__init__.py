"""What every layer uses: argument checks, progress, the FFT bridge, safe files and locks."""
