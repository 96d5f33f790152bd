@"%~dp0python\python.exe" -m mainshare_client %*
